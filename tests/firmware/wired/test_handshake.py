"""One link on its own, so that its tokens, its timeouts and its counts can be seen exactly."""

import struct

import pytest

from oti.base.config import Config
from oti.wired.link import FRAMES, NOISE, NOTHING, OTHER_VERSION, OWN_FRAMES, TOO_EARLY, Link, Tokens
from support.radio_rig import Notes
from support.rig import CHALLENGE, HAS_LOOP, HELLO, WRAP, config, decode, encode, oti_id

START = WRAP - 100


class Wire:
    def __init__(self, first_token=500, loop=False):
        self.outbox, self.log = [], Notes()
        self.link = Link(1, Config(config(loop=loop)), Tokens(first_token), self.outbox, self.log, START)

    def hellos(self):
        """What has been sent since the last call: the two tokens, and whether the link is up."""
        frames = [decode(frame) for _, frame in self.outbox]
        self.outbox.clear()
        return [struct.unpack_from(">IIB", each.body) for each in frames if each.kind == HELLO]

    def hear(self, t_ms, sequence, echo=None, up=1, kind=HELLO, sender=2, token=77, name=b"B.1"):
        body = struct.pack(">IIB", token, echo or 0, up) + name if kind == HELLO else bytes(10)
        self.link.changed = False
        return self.link.receive((START + t_ms) % WRAP, encode(kind, oti_id(sender), sequence, body))

    def noise(self, *times_ms):
        for t_ms in times_ms:
            self.supervise(t_ms)
            self.link.receive((START + t_ms) % WRAP, b"x")
        return self.link.heard

    def supervise(self, t_ms):
        self.link.changed = False
        return self.link.supervise((START + t_ms) % WRAP), self.link.up, self.link.heard, self.link.changed


def linked(sequence=10):
    wire = Wire()
    wire.hear(0, sequence, echo=501)
    assert (wire.link.up, wire.link.changed, wire.link.peer_id) == (True, True, oti_id(2))
    return wire


def test_tokens_wrap_and_are_known_again():
    tokens = Tokens(WRAP - 2)
    assert [tokens.draw() for _ in range(3)] == [WRAP - 1, 0, 1]
    assert [each for each in (WRAP - 2, WRAP - 1, 0, 1, 2) if tokens.is_mine(each)] == [WRAP - 1, 0, 1]


def test_a_link_that_is_down_says_hello_each_cycle_and_one_that_is_up_only_when_idle():
    wire = Wire()
    for _ in range(2):
        wire.link.send(CHALLENGE, b"")
        wire.link.keep_alive()
    assert wire.hellos() == [(501, 2**30, 0)] * 2
    wire.hear(0, 1, echo=501, up=0)
    assert wire.hellos() == [(501, 77, 1)]
    said = []
    for _ in range(3):
        wire.link.keep_alive()
        said.append(len(wire.hellos()))
    assert said == [0, 1, 1]


def test_sequence_numbers_wrap_both_ways():
    wire = Wire(0x1_FFFD)
    for _ in range(3):
        wire.link.keep_alive()
    assert [decode(frame).sequence for _, frame in wire.outbox] == [0xFFFF, 0, 1]
    wire = linked(0xFFFE)
    assert [len(wire.hear(0, sequence, kind=CHALLENGE)) for sequence in (0xFFFF, 0, 1, 0)] == [1, 1, 1, 0]


def test_a_port_is_starting_until_it_has_listened_for_a_timeout():
    wire = Wire()
    assert [wire.supervise(t_ms) for t_ms in (0, 319, 320)] == [
        *((320, False, TOO_EARLY, False), (1, False, TOO_EARLY, False), (1000, False, NOTHING, True))
    ]


def test_stale_frames_do_not_keep_a_link_up_but_are_heard():
    wire = linked()
    wire.hear(200, 10, kind=CHALLENGE)
    assert [wire.supervise(t_ms) for t_ms in (319, 320, 520)] == [
        *((1, True, FRAMES, False), (200, False, FRAMES, True), (1000, False, NOTHING, True))
    ]
    assert wire.hellos() == [(502, 77, 0)]
    assert wire.log[1:] == ["link port=2 state=down peer=B.1"]
    assert wire.hear(600, 11, kind=CHALLENGE) == []


@pytest.mark.parametrize("keys", [{"kind": CHALLENGE}, {"echo": 500}])
def test_a_stranger_is_heard_from_the_start_and_brings_no_link_up(keys):
    wire = Wire()
    assert wire.hear(0, 1, **keys) == []
    assert (wire.link.up, wire.link.heard, wire.link.changed) == (False, FRAMES, True)
    wire.hear(0, 2, **keys)
    assert not wire.link.changed


def test_a_reflection_stays_one_among_other_frames_and_is_not_answered():
    wire = Wire()
    wire.hear(0, 1, sender=1, token=501, echo=501, up=0)
    wire.hear(0, 2, sender=1, kind=CHALLENGE)
    assert (wire.link.up, wire.link.heard, wire.hellos()) == (False, OWN_FRAMES, [])


def test_a_repeated_handshake_does_not_take_the_sequence_number_back():
    wire = linked()
    assert wire.hear(0, 11, kind=CHALLENGE)
    wire.hear(0, 10, echo=501)
    assert not wire.hear(0, 11, kind=CHALLENGE)


def test_a_name_has_at_most_42_characters():
    wire = Wire()
    wire.hear(0, 1, echo=501, name=b"x" * 43)
    assert wire.link.peer == "x" * 42


def test_each_count_begins_anew_and_a_quiet_port_logs_none():
    wire = linked()
    for _ in range(2):
        wire.link.log_counts()
        wire.hear(0, wire.link._peer_sequence + 3)
        wire.hear(0, wire.link._peer_sequence + 2)
        for sender in (1, 1, 2, 2):
            wire.hear(0, 0, sender=sender)
        wire.link.receive(START, b"x\0" * 5)
        wire.link.log_counts()
    assert wire.log[1:] == ["traffic port=2 good=2 bad=5 missed=3 stale=4"] * 2


@pytest.mark.parametrize(("kind", "size"), [(1, 9), (2, 10), (3, 12), (4, 15), (5, 23), (6, 8), (15, 0)])
def test_a_body_that_is_too_short_for_its_kind_is_another_version(kind, size):
    wire = linked()
    wire.link.receive(START, b"noise\0" + encode(kind, oti_id(2), 11, bytes(size)))
    assert wire.link.heard == FRAMES
    if size:
        assert wire.link.receive(START, encode(kind, oti_id(2), 12, bytes(size - 1))) == []
        assert wire.link.heard == OTHER_VERSION


@pytest.mark.parametrize("loop", [False, True])
def test_every_token_says_whether_the_coupler_has_a_loop(loop):
    wire, bit = Wire(loop=loop), HAS_LOOP * loop
    wire.hear(0, 1, echo=501 | bit, token=77 | bit, up=0)
    assert (wire.link.up, wire.link.peer_has_loop) == (True, loop)
    wire.supervise(320)
    assert [token for token, _, _ in wire.hellos()] == [501 | bit, 502 | bit]
    wire.hear(320, 2, sender=1, token=502 | bit)
    assert wire.link.heard == OWN_FRAMES


@pytest.mark.parametrize(
    ("times_ms", "heard"),
    [
        ((1000,), NOTHING),
        ((1000, 1319), NOTHING),
        ((1000, 1319, 1320), NOISE),
        ((1000, 1320), NOTHING),
        ((1000, 1320, 1639), NOTHING),
    ],
)
def test_noise_is_heard_once_it_has_lasted_a_timeout_without_such_a_gap(times_ms, heard):
    assert Wire().noise(*times_ms) == heard


def test_noise_ends_a_timeout_after_its_last_byte():
    wire = Wire()
    wire.noise(1000, 1200, 1400)
    assert [wire.supervise(t_ms)[2] for t_ms in (1719, 1720)] == [NOISE, NOTHING]


def test_a_good_frame_ends_the_noise_and_its_count():
    wire = Wire()
    assert wire.noise(1000, 1200, 1400) == NOISE
    wire.hear(1400, 1, kind=CHALLENGE)
    assert [wire.link.heard, wire.noise(1500, 1819), wire.noise(1820)] == [FRAMES, FRAMES, NOISE]

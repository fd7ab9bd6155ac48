"""The defences of one link, seen from outside a unit."""

import struct

import pytest

from support.rig import CHALLENGE, CLOSED, HELLO, OPEN, Rig, encode, oti_id

NONCE = b"nonce!"
CHALLENGE_BODY = struct.pack(">6sBBH", NONCE, 1, 0, 0)


@pytest.fixture
def rig():
    rig = Rig(contacts=(CLOSED, OPEN))
    rig.attach(0)
    return rig.run(500)


def replies(rig, data):
    before = len(rig.sent[0])
    rig.feed(0, data)
    return len(rig.sent[0]) - before


@pytest.mark.requirement("D3.5 Fun 4")
def test_every_frame_has_the_senders_id_and_the_next_sequence_number(rig):
    frames = rig.sent[0]
    assert {frame.sender for frame in frames} == {oti_id(1)}
    assert [frame.sequence - frames[0].sequence for frame in frames] == list(range(len(frames)))
    assert rig.events("link") == [{"port": "1", "state": "up", "peer": "B.1", "id": "02:00:00:00:00:02"}]


def test_repetition_and_resequencing(rig):
    first, second = (rig.neighbours[0].frame(CHALLENGE, CHALLENGE_BODY) for _ in range(2))
    assert [replies(rig, frame) for frame in (second, second, first)] == [1, 0, 0]


def test_corruption_of_any_bit(rig):
    frame = rig.neighbours[0].frame(CHALLENGE, CHALLENGE_BODY)
    for bit in range(8, 8 * len(frame) - 8):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert replies(rig, bytes(damaged)) == 0
    assert replies(rig, b"noise with no end" + frame) == 1


def test_insertion_by_another_sender(rig):
    assert replies(rig, encode(CHALLENGE, oti_id(9), rig.neighbours[0].sequence + 1, CHALLENGE_BODY)) == 0


@pytest.mark.parametrize(("leap", "count"), [(1024, 1), (1025, 0)])
def test_a_sequence_number_may_leap_only_so_far(rig, leap, count):
    assert (
        replies(rig, encode(CHALLENGE, oti_id(2), rig.neighbours[0].sequence + leap, CHALLENGE_BODY)) == count
    )


def test_a_link_goes_down_on_time_and_an_old_handshake_does_not_revive_it(rig):
    neighbour = rig.neighbours[0]
    old_token, neighbour.alive = neighbour.token, False
    neighbour.hello()
    assert len(rig.run(319).events("link")) == 1
    assert rig.run(1).events("link")[1]["state"] == "down"
    neighbour.token = old_token
    neighbour.hello()
    assert len(rig.events("link")) == 2
    neighbour.alive = True
    assert rig.run(100).events("link")[2]["state"] == "up"


def test_a_neighbour_that_cannot_hear_does_not_keep_the_link_up(rig):
    neighbour = rig.neighbours[0]
    neighbour.alive = False
    for _ in range(4):
        assert replies(rig, neighbour.frame(HELLO, struct.pack(">IIB", 78, 0, 0) + b"B.1")) == 1
        rig.run(100)
    assert rig.events("link")[-1]["state"] == "down"


@pytest.mark.parametrize(
    ("cause", "heard"),
    [
        ("reflection", lambda rig: rig.sent[1][-1].wire),
        ("duplicate_id", lambda rig: encode(HELLO, oti_id(1), 1, struct.pack(">IIB", 77, 0, 0))),
        ("wrong_version", lambda rig: encode(HELLO, oti_id(2), 1, bytes(9), version=2)),
        ("wrong_version", lambda rig: encode(CHALLENGE, oti_id(2), 1, bytes(9))),
        ("neighbour_at_open_coupler", lambda rig: encode(CHALLENGE, oti_id(2), 1, CHALLENGE_BODY)),
    ],
)
def test_an_open_coupler_that_hears_anything_is_no_end(cause, heard):
    rig = Rig().run(400).open_desk()
    assert rig.seen == ("confirmed", 20)
    rig.feed(1, heard(rig))
    assert rig.run(100).seen == ("unknown", 20)
    assert (rig.events("integrity")[-1]["why"], rig.events("integrity")[-1]["port"]) == (cause, "2")
    assert rig.run(400).seen == ("confirmed", 20)


def test_noise_on_an_open_port_is_no_neighbour():
    rig = Rig().run(400).open_desk()
    rig.feed(1, b"\x17\x42\0" * 50)
    assert rig.run(200).seen == ("confirmed", 20)


def test_traffic_is_counted_in_the_log(rig):
    neighbour = rig.neighbours[0]
    neighbour.sequence += 3
    frame = neighbour.frame(15, b"")
    rig.feed(0, frame + frame + b"junk\0junk\0")
    (counts,) = rig.run(10_000).events("traffic")
    assert (counts["port"], counts["bad"], counts["missed"], counts["stale"]) == ("1", "2", "3", "1")
    assert int(counts["good"]) > 50

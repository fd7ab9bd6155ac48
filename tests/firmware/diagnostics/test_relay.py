"""When a slave may send a page, and which."""

import struct
from types import SimpleNamespace

import pytest

from oti.diagnostics.relay import Relay
from support.diagnostics import ASK, INAUGURATED, PAGE, identity, status
from support.rig import ANSWER, CHALLENGE, REPORT, WRAP, encode, oti_id, record


class Slave:
    """At position 3, with the master behind its port `inner`."""

    def __init__(self, inner=0, end=False, label="B"):
        self.inner, self.now, self.sent = inner, WRAP - 10, []
        self.links = [self._link(index) for index in range(2)]
        self.links[1 - inner].up = not end
        ports = [SimpleNamespace(link=link) for link in self.links]
        node = SimpleNamespace(
            ports=ports, config=SimpleNamespace(oti_id=oti_id(2)), record=record(2, (1, 3), label)
        )
        self.relay = Relay(node)

    def _link(self, index):
        way = "in" if index == self.inner else "out"
        return SimpleNamespace(up=True, send=lambda kind, body: self.sent.append((way, kind, body)))

    def hear(self, kind, body, inward=True, after_ms=0):
        self.now, self.sent = (self.now + after_ms) % WRAP, []
        frame = bytearray(bytes(10) + body + bytes(4))
        self.relay.on_frame(self.now, self.inner ^ inward, kind, frame)
        return self.sent

    def challenge(self, flags=INAUGURATED, boot=1, position=3):
        return self.hear(CHALLENGE, struct.pack(">HIBBH", boot, 0, position, flags, 0), inward=False)

    def answer(self, units=5):
        return self.hear(ANSWER, struct.pack(">6sBBI", b"", units, 0, 0))


def far(number=0):
    return bytes((9, 0)) + status(value=number) + b"\0\x09"


def own(alarms=0, value=0, position=3):
    return [("in", PAGE, bytes((position, 0)) + status(alarms, value) + b"\0\2")]


def passed(number=0):
    return [("in", PAGE, far(number))]


@pytest.fixture(params=[0, 1])
def slave(request):
    slave = Slave(request.param)
    assert slave.challenge() == []
    return slave


def test_a_page_is_no_longer_than_an_answer_nor_an_ask_than_a_challenge():
    def size(body):
        return len(encode(PAGE, oti_id(1), 1, body))

    assert size(own()[0][2]) == 28
    assert size(bytes(2)) < 26


def test_a_status_goes_behind_an_answer_when_its_alarms_change(slave):
    assert slave.answer() == []
    slave.relay.status = status()
    assert (slave.challenge(), slave.hear(REPORT, bytes(15)), slave.answer(), slave.answer()) == (
        [],
        [],
        own(),
        [],
    )
    slave.relay.status = status(value=7)
    assert slave.answer() == []
    slave.relay.status = status(1, 7)
    assert slave.answer() == own(1, 7)


@pytest.mark.parametrize(("units", "period"), [(5, 30), (127, 274)])
def test_a_status_is_repeated_less_often_in_a_longer_train(slave, units, period):
    slave.relay.status = status()
    assert [slot for slot in range(600) if slave.answer(units)][:3] == [0, period, 2 * period]


@pytest.mark.parametrize("change", [{"boot": 2}, {"position": 4}])
def test_a_new_master_is_told_at_once(slave, change):
    slave.relay.status = status()
    slave.answer()
    slave.challenge(**change)
    assert slave.answer() == own(position=change.get("position", 3))


def test_nothing_is_sent_or_kept_during_an_inauguration(slave):
    slave.relay.status = status()
    slave.hear(PAGE, far())
    assert (
        slave.challenge(flags=0x1F) + slave.answer() + slave.hear(PAGE, far()) + slave.challenge(flags=0)
        == []
    )
    assert (slave.challenge(), slave.answer(), slave.answer()) == ([], own(), [])


@pytest.mark.parametrize(("after_ms", "at_once"), [(20, True), (21, False)])
def test_a_page_passes_only_close_behind_an_answer(slave, after_ms, at_once):
    slave.answer()
    now, later = slave.hear(PAGE, far(), after_ms=after_ms), slave.answer()
    assert (now, later) == ((passed(), []) if at_once else ([], passed()))


def test_a_slot_carries_one_page_of_a_flood(slave):
    assert slave.hear(PAGE, far(0)) == []
    assert slave.answer() == passed(0)
    assert not any(slave.hear(PAGE, far(number)) for number in range(1, 50))
    assert (slave.answer(), slave.answer()) == (passed(49), [])


def test_a_page_waits_for_the_next_slot_when_the_unit_has_used_this_one(slave):
    slave.relay.status = status()
    assert (slave.answer(), slave.hear(PAGE, far()), slave.answer()) == (own(), [], passed())


def test_a_flood_from_further_out_cannot_silence_the_unit(slave):
    for alarms in (0, 1):
        slave.relay.status, sent = status(alarms), []
        for _ in range(129):
            slave.hear(PAGE, far())
            sent += slave.answer(127)
        assert sent == passed() * 128 + own(alarms)


def test_pages_of_the_wrong_size_or_way_are_dropped(slave):
    slave.answer()
    assert slave.hear(PAGE, far() + b"x") + slave.hear(PAGE, far()[1:]) + slave.hear(9, far()) == []
    assert (
        slave.hear(PAGE, far(), inward=False) + slave.hear(ANSWER, bytes(12), inward=False) + slave.answer()
        == []
    )


@pytest.mark.parametrize(
    ("kind", "body", "inward", "kept"),
    [
        (PAGE, far(), True, True),
        (PAGE, far(), False, False),
        (PAGE, b"x", True, False),
        (9, far(), True, False),
    ],
)
def test_the_page_that_wakes_a_unit_is_kept_if_it_came_from_further_out(kind, body, inward, kept):
    slave = Slave()
    assert slave.hear(kind, body, inward) + slave.challenge() == []
    assert slave.answer() == (passed() if kept else [])
    slave.hear(PAGE, far(), after_ms=50)
    slave.challenge(boot=2)
    assert slave.answer() == []


def test_an_end_unit_sends_behind_its_own_answer():
    slave = Slave(end=True)
    slave.relay.status = status()
    assert [slot for slot in range(30) if slave.challenge()] == [0, 26]


def test_a_broken_chain_still_carries_alarms(slave):
    slave.answer()
    slave.relay.status = status(1)
    assert [slave.challenge() for _ in range(31)] == [[]] * 30 + [own(1)]
    slave.answer()
    slave.relay.status = status()
    assert slave.challenge() == []


def test_nothing_goes_into_a_link_that_is_down(slave):
    slave.relay.status, slave.links[slave.inner].up = status(), False
    assert slave.answer() == []


def test_one_ask_passes_close_behind_each_challenge(slave):
    def ask(body=b"\4\1", kind=ASK, **keys):
        return slave.hear(kind, body, **{"inward": False, **keys})

    assert ask(b"\4\1\0") + ask(kind=9) + ask(inward=True) == []
    assert (ask(after_ms=20), ask()) == ([("out", ASK, b"\4\1")], [])
    slave.challenge()
    assert ask(after_ms=21) == []


def test_the_identity_comes_in_pages_and_after_the_status():
    slave, pages = Slave(label="Wagon"), b""
    slave.challenge()
    slave.relay.status = status()
    assert (slave.hear(ASK, b"\3\1", inward=False), slave.answer()) == ([], own())
    for number in (1, 2, 3):
        slave.hear(ASK, bytes((3, number)), inward=False)
        ((_, kind, body),) = slave.answer()
        assert (kind, body[:2], slave.hear(PAGE, far()), slave.answer()) == (
            PAGE,
            bytes((3, number)),
            [],
            passed(),
        )
        pages += body[2:]
    assert pages == b"\x16" + identity("Wagon") + bytes(7)
    slave.hear(ASK, b"\3\0", inward=False)
    assert slave.answer() == []

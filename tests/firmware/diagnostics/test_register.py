"""What the master keeps of each place, and in which order it tells it."""

import zlib

from oti.diagnostics.register import FRESH, NO_SENSORS, SILENT, Register
from support.diagnostics import identity, status
from support.rig import WRAP


def train(*identities):
    known = list(identities) or [identity(name) for name in "ABCD"]
    return Register(len(known), known.__getitem__, 1000), known


def logged(register):
    return list(iter(register.next_to_log, ""))


def test_a_change_is_logged_once_with_the_latest_values():
    register, _ = train(identity("A", 2, 2), b"", identity("x y"))
    assert not register.heard
    for place, said in ((1, status(1)), (0, status()), (1, status(0, 5)), (0, status(0, 7)), (2, status())):
        register.hear(0, place, said)
    assert register.heard
    assert logged(register) == [
        "wagon place=2 unit=? state=fresh alarms=none load_t=0.5",
        "wagon place=1 unit=A.2 state=fresh alarms=none load_t=0.7",
        "wagon place=3 unit=?.1 state=fresh alarms=none load_t=0.0",
    ]
    register.hear(0, 0, status(0, 7))
    register.hear(0, 1, status(0, 6))
    assert logged(register) == ["wagon place=2 unit=? state=fresh alarms=none load_t=0.6"]


def test_alarms_are_shown_first_but_every_place_has_its_turn():
    register, _ = train()
    for place in (3, 2, 3):
        register.hear(0, place, status(place))
    assert [register.next_to_show() for _ in range(7)] == [3, 2, 0, 1, 2, 3, 0]
    register.hear(0, 3, status(3, 99))
    shown = [register.next_to_show()]
    for alarms in range(20):
        register.hear(0, 0, status(alarms))
        shown.append(register.next_to_show())
    assert shown == [1, *[0] * 9, 2, *[0] * 9, 3]


def test_a_unit_that_stops_reporting_is_silent_and_keeps_its_alarms():
    register, _ = train(identity("A"), identity("B"))
    register.hear(WRAP - 500, 1, status(1))
    logged(register)
    for now, state in ((500, FRESH), (501, SILENT), (502, SILENT)):
        register.visit(now)
        register.visit(now)
        assert list(register.states) == [NO_SENSORS, state]
        assert logged(register) == ["wagon place=2 unit=B.1 state=silent alarms=door load_t=0.0"] * (
            now == 501
        )
    register.hear(600, 1, status(1))
    assert (register.states[1], len(logged(register))) == (FRESH, 1)


def test_the_order_counts_each_consist_once_and_waits_for_every_name():
    register, known = train(
        identity("A", 1, 2), b"", identity("B", 2, 2), identity("B", 1, 2), identity("Cc"), identity("Cc")
    )
    for _ in range(6):
        register.visit(0)
    known[1] = identity("A", 2, 2)
    for _ in range(6):
        assert register.order is None
        register.visit(0)
    assert register.order == zlib.crc32(b"a b cc cc ")
    known[1] = known[5] = identity("other")
    for _ in range(6):
        register.visit(0)
    assert register.order == zlib.crc32(b"a b cc cc ")

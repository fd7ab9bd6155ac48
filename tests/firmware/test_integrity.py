"""OTI-I's state table against docs/reference/unit.md, with a monitor that is set by hand."""

from types import SimpleNamespace

import pytest

from oti.base.config import Config
from oti.evc.departure import Departure
from oti.integrity import Integrity
from support.radio_rig import Notes
from support.rig import WRAP, config

OTI_I, OTI_L = 1, 2
START = WRAP - 500
ROUTES = {
    "slave": [],
    "waiting": ["begin"],
    "inaugurating": ["begin", "standstill"],
    "interrupted": ["was_started"],
    "confirmed": ["begin", "standstill", "proven"],
    "unknown": ["was_confirmed"],
    "lost": ["was_lost"],
}
EVENTS = {event for route in ROUTES.values() for event in route}
EVENTS |= {"desk_closed", "unproven", "evidence", "timeout"}
DRIVER = {"begin": "waiting", "desk_closed": "slave"}
ENDS = {"evidence": "lost", "timeout": "lost"}


def reach(state, **settings):
    integrity = Integrity(Config(config(**settings)), Notes())
    for event in ROUTES[state]:
        integrity.fire(START, event, "why=route")
    assert integrity.state == state
    return integrity


def monitor(**keys):
    fields = {"whole": False, "evidence": None, "broken": 0, "excused": False, "measuring": False}
    fields |= {
        "composition": SimpleNamespace(length="length"),
        "assess": lambda now: 7,
        "cause": lambda: "why=cause",
    }
    return SimpleNamespace(**fields | keys)


def evc(standstill=False):
    departure = Departure()
    departure.driver_acts_at_standstill(START)
    return SimpleNamespace(standstill=standstill, length_changed=False, departure=departure)


def update(integrity, t_ms, standstill=False, own_broken=0, **keys):
    assert integrity.update((START + t_ms) % WRAP, monitor(**keys), evc(standstill), own_broken) == 7
    return integrity.state


@pytest.mark.parametrize(
    ("state", "ways_out"),
    [
        (
            "slave",
            {
                "begin": "waiting",
                "was_started": "interrupted",
                "was_confirmed": "unknown",
                "was_lost": "lost",
            },
        ),
        ("waiting", DRIVER | ENDS | {"standstill": "inaugurating"}),
        ("inaugurating", DRIVER | ENDS | {"proven": "confirmed"}),
        ("interrupted", DRIVER | ENDS),
        ("confirmed", DRIVER | {"evidence": "lost", "unproven": "unknown"}),
        ("unknown", DRIVER | ENDS | {"proven": "confirmed"}),
        ("lost", DRIVER),
    ],
)
def test_every_event_in_every_state(state, ways_out):
    for event in sorted(EVENTS):
        integrity = reach(state)
        why, integrity.moved = integrity.why, False
        integrity.fire(0, event, "why=test")
        wanted = (ways_out[event], "why=test", True) if event in ways_out else (state, why, False)
        assert (integrity.state, integrity.why, integrity.moved) == wanted


@pytest.mark.parametrize("state", ROUTES)
def test_what_the_evc_is_told_in_each_state(state):
    has_length = state in ("confirmed", "unknown")
    told = state if has_length or state == "lost" else "unknown"
    integrity = reach(state)
    assert integrity.report(monitor(), 0, True) == ("unknown", None, False)
    integrity.note_stored()
    assert integrity.report(monitor(), 0, False) == (told, "length" if has_length else None, False)
    for broken, shown in ((OTI_I, "out_of_order"), (OTI_L, "unknown"), (OTI_I | OTI_L, "out_of_order")):
        shown = "lost" if state == "lost" else shown
        assert integrity.report(monitor(), broken, False) == (shown, None, broken >= OTI_L)


@pytest.mark.parametrize(
    ("state", "limit_ms", "why"),
    [
        ("waiting", 30_000, "why=moving timer=startup"),
        ("inaugurating", 30_000, "why=cause timer=startup"),
        ("interrupted", 30_000, "why=route timer=startup"),
        ("unknown", 5000, "why=cause timer=unknown"),
    ],
)
def test_each_timer_ends_in_lost_on_time(state, limit_ms, why):
    integrity = reach(state)
    assert [update(integrity, t_ms) for t_ms in (limit_ms - 1, limit_ms)] == [state, "lost"]
    assert integrity.why == why


def test_the_start_up_timer_runs_from_the_driver_and_not_from_standstill():
    integrity = reach("waiting")
    assert [update(integrity, t_ms, True) for t_ms in (20_000, 30_000)] == ["inaugurating", "lost"]


@pytest.mark.parametrize(
    ("keys", "held"),
    [
        ({"excused": True}, True),
        ({"own_broken": OTI_I}, True),
        ({"own_broken": OTI_L, "whole": True}, True),
        ({"broken": OTI_L, "whole": True}, True),
        ({"measuring": True, "whole": True}, True),
        ({"measuring": True}, False),
        ({"own_broken": OTI_L}, False),
        ({"broken": OTI_I}, False),
        ({"whole": True, "composition": None}, False),
    ],
)
def test_only_a_fault_that_is_all_that_is_wrong_holds_the_timer(keys, held):
    assert update(reach("unknown"), 5000, **keys) == ("unknown" if held else "lost")


@pytest.mark.parametrize(("broken", "limit_ms"), [(0, 500), (OTI_L, 500), (OTI_I, 900)])
def test_a_broken_oti_i_has_a_link_timeout_in_which_to_be_heard_from(broken, limit_ms):
    integrity = reach("unknown", unknown_timeout_ms=500, link_timeout_ms=900)
    assert [update(integrity, t_ms, broken=broken) for t_ms in (limit_ms - 1, limit_ms)] == [
        "unknown",
        "lost",
    ]


def test_an_excuse_counts_once_and_evidence_comes_before_a_proof():
    integrity, excused = reach("unknown"), monitor(excused=True)
    for now in (0, 5000):
        integrity.update(now, excused, evc(), 0)
    assert integrity.state == "lost"
    assert update(reach("confirmed"), 0, whole=True, evidence="why=split") == "lost"


def test_a_later_write_to_flash_withdraws_only_confirmed():
    integrity = reach("confirmed")
    integrity.note_stored()
    assert [integrity.report(monitor(), 0, writing)[:2] for writing in (False, True)] == [
        *(("confirmed", "length"), ("unknown", "length"))
    ]


def test_measuring_does_not_hold_the_start_up_timer():
    assert update(reach("inaugurating"), 30_000, whole=True, measuring=True) == "lost"


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("state", ROUTES)
def test_a_report_changes_nothing(state, stored):
    integrity, watched = reach(state), monitor()
    if stored:
        integrity.note_stored()
    before = dict(vars(integrity)), dict(vars(watched))
    for broken in range(4):
        for writing in (False, True):
            integrity.report(watched, broken, writing)
            assert (vars(integrity), vars(watched)) == before


def test_nothing_is_confirmed_without_a_composition():
    integrity = reach("confirmed")
    integrity.note_stored()
    assert integrity.report(monitor(composition=None), 0, False) == ("unknown", None, False)

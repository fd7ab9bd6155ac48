"""The search at its small bound, and proof that it finds faults planted in the real logic."""

import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

import oti
from oti import integrity
from oti.evc.departure import Departure
from oti.integrity import Integrity
from oti.length import Length
from oti.mastership import Mastership
from oti.wired import causes
from oti.wired.inauguration import Inauguration
from oti.wired.monitoring import Monitor
from oti.wired.ocn import Ocn
from oti.wired.port import END, Port
from search.__main__ import main
from search.cases import CASES
from search.freezer import Freezer
from search.normal_form import OLDEST_MS
from search.search import Search


def starting(train, *events):
    return replace(CASES[train], starts=(events,))


@pytest.mark.requirement("D3.5 Fun 51", "D3.5 Fun 59", "D3.5 Fun 68", "D3.5 Fun 69", "D15.1 Pre 13")
@pytest.mark.parametrize("train", ["wagons", "loopless", "trainset"])
def test_every_rule_holds_after_any_one_event(train):
    result = Search(CASES[train]).run(1)
    assert not result.counterexample, result.counterexample
    assert result.states[1] > 50 * result.states[0]
    assert not result.deception


@pytest.mark.parametrize("train", CASES)
def test_every_train_keeps_the_rules_on_its_way_in(train):
    result = CliRunner().invoke(main, [train.upper(), "0"])
    assert (result.exit_code, result.output.splitlines()[-1]) == (0, "  every rule holds")


def wrap(owner, name, change):
    """Plant `change(original, self, *arguments)` in place of a method."""
    original = getattr(owner, name)
    return lambda patch: patch.setattr(owner, name, lambda *arguments: change(original, *arguments))


def lead_as_a_slave(lead, ocn, *arguments):
    monitor = lead(ocn, *arguments)
    ocn.node.is_master = False
    ocn.node.refresh()
    return monitor


def report_as_if_stored(report, self, monitor, broken, _):
    self.note_stored()
    return report(self, monitor, broken, False)


def update_as_if_standing(update, self, now, monitor, evc, broken):
    standing = SimpleNamespace(**vars(evc) | {"standstill": True, "departure": Departure()})
    standing.departure.driver_acts_at_standstill(now)
    return update(self, now, monitor, standing, broken)


def end_at_a_closed_loop(classify, self):
    return END if classify(self) == causes.LOOP_AT_OPEN_COUPLER else classify(self)


def let_lost_end(patch):
    patch.setitem(integrity.TRANSITIONS, "lost", (*integrity.TRANSITIONS["lost"], {"proven": "confirmed"}))


OPEN, SPLIT, MOVE = "A.1: desk opens", "A.1 and B.1 uncouple", "the train moves"
STICK = "A.1: the contacts of port 2 stick open"
PLANTED = {
    "Lost ends by itself": (let_lost_end, CASES["trainset"], "latch"),
    "a proof never ages": (wrap(Monitor, "_age_limit_ms", lambda *_: 1000), CASES["trainset"], "proof"),
    "a master passes challenges on": (
        wrap(Ocn, "lead", lead_as_a_slave),
        starting("trainset", OPEN),
        "proof",
    ),
    "a metre too long": (
        wrap(Length, "metres", lambda real, self: real(self) + (self.sil == 3)),
        CASES["wagons"],
        "proof",
    ),
    "the highest SIL": (
        wrap(Length, "add", lambda real, self, *rest: real(self, *rest[:3], rest[3] | (rest[3] == 3) << 2)),
        CASES["wagons"],
        "sil_tag",
    ),
    "twins go unnoticed": (wrap(Inauguration, "_find", lambda *_: None), CASES["twins"], "proof"),
    "evidence is ignored": (wrap(Monitor, "_found", lambda *_: None), CASES["wagons"], "evidence"),
    "evidence from before the reset counts": (
        wrap(Monitor, "_look_back_ms", lambda *_: 5000),
        CASES["wagons"],
        "reaction",
    ),
    "no timer": (wrap(Integrity, "_run_timer", lambda *_: None), CASES["trainset"], "silence"),
    "a timer that runs out at once": (
        wrap(
            Integrity,
            "_run_timer",
            lambda real, self, now, *rest: real(self, now + 600 * (self.state == "unknown"), *rest),
        ),
        CASES["trainset"],
        "silence",
    ),
    "Lost is told before it is stored": (
        wrap(Integrity, "report", report_as_if_stored),
        CASES["wagons"],
        "latch",
    ),
    "a restart is a reset": (
        wrap(Mastership, "_resume", lambda _, self, now: self._begin(now, "", True)),
        starting("wagons", OPEN, SPLIT, "A.1: restart"),
        "latch",
    ),
    "a reset on the move": (
        wrap(Mastership, "_reset", lambda _, self, now, evc: self._begin(now, "", True)),
        starting("wagons", OPEN, SPLIT, MOVE, "A.1: reset"),
        "latch",
    ),
    "an inauguration on the move": (
        wrap(Integrity, "update", update_as_if_standing),
        starting("wagons", MOVE, OPEN),
        "latch",
    ),
    "a closed desk is ignored": (
        wrap(Mastership, "_resign", lambda *_: None),
        starting("wagons", OPEN, "A.1: desk closes"),
        "one_master",
    ),
    "a closed loop makes an end": (
        wrap(Port, "_classify", end_at_a_closed_loop),
        starting("wagons", "B.1: power off", STICK, OPEN),
        "proof",
    ),
    "a slave hides its fault": (
        wrap(Ocn, "set_broken", lambda *_: None),
        starting("wagons", OPEN, "B.1: OTI-L breaks"),
        "out_of_order",
    ),
}


@pytest.mark.parametrize("fault", PLANTED)
def test_a_planted_fault_is_found(fault, monkeypatch):
    plant, case, rule = PLANTED[fault]
    plant(monkeypatch)
    assert Search(case).run(1).broken_rule == rule


def test_a_counterexample_reads_as_a_story(monkeypatch):
    let_lost_end(monkeypatch)
    result = CliRunner().invoke(main, ["trainset", "0"])
    assert result.exit_code == 1
    assert [line[4:].strip() for line in result.output.splitlines()[-5:-1]] == [
        "A.1 tells its EVC: lost, length unavailable",
        "the link of A.1 and A.2 is mended",
        "A.1 tells its EVC: confirmed, 10 m",
        "end",
    ]
    assert result.output.endswith("Broken rule: latch: Lost has ended without the driver\n")


@pytest.mark.parametrize(
    ("train", "silence", "hides"),
    [
        ("wagons", "B.1: power off", False),
        ("loopless", "B.1: power off", True),
        ("wagons", "the link of A.1 and B.1 is cut", True),
    ],
)
def test_a_contact_stuck_open_hides_a_silent_unit_only_with_no_loop(train, silence, hides):
    result = Search(starting(train, silence, STICK, OPEN)).run(0)
    assert not result.counterexample
    assert ("A.1 tells its EVC: confirmed, 10 m" in result.deception) == hides


def test_contacts_that_were_caught_out_are_not_asked_to_make_an_end():
    result = Search(starting("wagons", OPEN, STICK, SPLIT, "A.1: reset")).run(0)
    assert not result.counterexample, result.counterexample


def test_every_instant_that_the_wired_logic_keeps_is_known_to_the_search():
    """One that is not would stand still while the search sets the clock back."""
    found = set()
    root = Path(oti.__file__).parent
    for path in (path for folder in (".", "base", "evc", "wired") for path in (root / folder).glob("*.py")):
        for body in path.read_text().split("\nclass ")[1:]:
            owner = re.match(r"\w+", body)[0]
            found |= {(owner, name) for name in re.findall(r"self\.(\w*_(?:at|from|began))\b(?!\()", body)}
    assert found == {(owner, name) for owner, names in OLDEST_MS.items() for name in names}


class Node:
    def __init__(self, **fields):
        vars(self).update(fields)


def test_freezing_keeps_what_is_shared_and_tells_it_from_a_copy():
    freezer, shared = Freezer(), [1, {"key": (2, [3])}]
    frozen = freezer.freeze(Node(one=shared, other=shared))
    thawed = freezer.thaw(frozen)
    assert thawed.one is thawed.other
    assert thawed.one == shared
    assert freezer.freeze(thawed) == frozen != freezer.freeze(Node(one=shared, other=list(shared)))
    thawed.one[1]["key"][1].append(4)
    assert freezer.freeze(thawed) != frozen
    assert freezer.thaw(frozen).one == shared

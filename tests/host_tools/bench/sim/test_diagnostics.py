"""Whole trains on the bench: diagnostics arrive, and the safety function does not notice them."""

from contextlib import closing
from dataclasses import replace

import pytest

from oti_host._bench.judge.radio_rules import RadioCase
from oti_host._bench.sim.bench import Bench
from oti_host._bench.sim.engine import start_engine
from oti_host._evc.framing import Deframer
from oti_host._kinds import judge, run
from support.diagnostics import PAGE, status
from support.stories import at, consist, story

SENSORS = ["door", "fire", "load_t high=80"]


def wagons(count, sensors=(), **keys):
    return [consist(f"W{number}", 20, units=1, sensors=sensors, **keys) for number in range(1, count + 1)]


def safety(recording):
    """All that the safety function shows: when, at the EVC and the pins, and the telegrams' bytes."""
    packets = Deframer().feed(recording.evc_bytes["W1.1"])
    verdict = judge(recording)
    assert verdict.violations == ()
    telegrams = [packet for packet in packets if packet[0] in (2, 3)]
    return recording.evcs["W1.1"].changes, recording.pins, telegrams, verdict.reactions


def alarms(recording, unit="W1.1"):
    changes = recording.evcs[unit].diagnostics.changes
    return {
        (c.fields["unit"], c.fields["alarm"]): c.t_ms for c in changes if c.fields.get("state") == "raised"
    }


@pytest.mark.requirement("D3.5 Fun 14", "D3.5 Fun 28")
@pytest.mark.parametrize(
    "fault",
    [at(5.03, "uncouple", after="W11"), at(5.07, "cut_link", after="W6"), at(5.05, "reset", unit="W1.1")],
)
def test_every_wagon_in_alarm_changes_no_telegram_and_no_reaction(fault):
    story_ = [at(1, "open_desk", unit="W1.1"), fault]
    flood = [at(4.5, "raise_alarm", unit=f"W{number}.1", sensor="door") for number in range(1, 13)]
    flood.append(at(2, "declare", unit="W1.1", consists=["W1"]))
    loud = run(story(7, *story_, *flood, consists=wagons(12, SENSORS)))
    assert alarms(loud)
    assert safety(loud) == safety(run(story(7, *story_, consists=wagons(12))))


def test_nor_do_128_wagons():
    story_ = [at(0.5, "open_desk", unit="W1.1"), at(7.03, "uncouple", after="W127")]
    flood = [at(0, "raise_alarm", unit=f"W{number}.1", sensor="fire") for number in range(1, 129)]
    loud = run(story(9.3, *story_, *flood, consists=wagons(128, SENSORS)))
    assert [reading.integrity for reading in loud.evcs["W1.1"].changes][1::2] == ["confirmed", "lost"]
    assert len(alarms(loud)) > 10
    assert safety(loud) == safety(run(story(9.3, *story_, consists=wagons(128))))


def test_a_unit_that_babbles_pages_fills_no_link_but_its_own():
    scenario = story(
        5,
        at(1, "open_desk", unit="W1.1"),
        at(4.03, "uncouple", after="W3"),
        consists=wagons(5),
        diagnostics=True,
    )
    with closing(start_engine("cpython")) as engine:
        bench = Bench(scenario, engine)
        babbler = bench.boards["W5.1"]

        def babble(number):
            link = babbler._firmware._controller._ocn.node.ports[0].link
            link.send(PAGE, b"\4\0" + status(number % 2) + b"\0\5")
            babbler._step()
            bench.agenda.at(bench.agenda.now_ms + 3, babble, number + 1)

        bench.agenda.at(2000, babble, 0)
        bench.agenda.run_until(scenario.duration_ms)
    loud = bench.recording()
    assert ("W5.1", "door") in alarms(loud)
    assert safety(loud) == safety(run(scenario))


def test_when_all_speak_at_once_no_alarm_is_lost():
    flood = [at(4, "raise_alarm", unit=f"W{number}.1", sensor="door") for number in range(1, 13)]
    seen = alarms(run(story(6.5, at(1, "open_desk", unit="W1.1"), *flood, consists=wagons(12, SENSORS))))
    assert sorted(seen) == sorted((f"W{number}.1", "door") for number in range(1, 13))


def test_an_alarm_passes_units_without_sensors_and_outlives_the_split():
    consists = wagons(6)
    consists[4]["sensors"] = ["derailment"]
    events = [at(3, "uncouple", after="W5"), at(3, "raise_alarm", unit="W5.1", sensor="derailment")]
    seen = alarms(run(story(8, at(1, "open_desk", unit="W1.1"), *events, consists=consists)))
    assert seen["W5.1", "derailment"] < 7000


@pytest.mark.requirement("D3.5 Fun 15")
def test_a_restarted_master_finds_the_composition_again(micropython):
    consists = [consist("Ä 1", 50), consist("x" * 40, 20, units=1), consist("C", 30, reversed=True)]
    events = [at(2.5, "power_off", unit="C.2"), at(3, "power_on", unit="C.2")]
    events.append(at(3, "declare", unit="C.2", consists=["Ä 1", "x" * 40, "C"]))
    watch = (
        run(story(9, at(1, "open_desk", unit="C.2"), *events, consists=consists), "micropython")
        .evcs["C.2"]
        .diagnostics
    )
    assert [(each.name, each.length_mm) for each in watch.consists] == [
        ("Ä 1", 50_000),
        ("x" * 40, 20_000),
        ("C", 30_000),
    ]
    assert watch.verdict == "agrees"


def radio(*events, duration_s=50, sensors=(), **keys):
    consists = [consist("W1", 20, units=1), consist("Wagons", 130, units=1, sensors=sensors)]
    return story(duration_s, *events, consists=consists, radio=keys, seed=1)


LEAVES = (at(2, "open_desk", unit="W1.1"), at(4, "set_speed", kmh=60))


@pytest.mark.parametrize("other_train", [False, True])
def test_a_tail_in_constant_alarm_keeps_to_the_radios_budget(other_train):
    names = ["door", "fire", "leak", "seal"]
    chatter = [
        at(
            second,
            "clear_alarm" if second % 20 >= 4 else "raise_alarm",
            unit="Wagons.1",
            sensor=names[second % 4],
        )
        for second in range(60)
    ]
    split = at(50, "uncouple", after="W1")
    scenario = radio(*LEAVES, split, *chatter, duration_s=70, sensors=names, other_train=other_train)
    loud, quiet = run(scenario), run(radio(*LEAVES, split, duration_s=70, other_train=other_train))
    assert {alarm for _, alarm in alarms(loud)} == set(names)
    assert RadioCase(loud).peak_bits_per_s(("W1.1", "Wagons.1"))[0] < 1000
    readings = [safety(each)[0] for each in (loud, quiet)]
    assert {"confirmed", "lost"} <= {reading.integrity for reading in readings[0]}
    if not other_train:  # with one, longer answers collide at other times
        for ours, usual in zip(*readings, strict=True):
            assert replace(ours, t_ms=usual.t_ms) == usual
            assert ours.t_ms - usual.t_ms <= 100


def test_a_radio_trains_diagnostics_are_the_same_on_micropython(micropython):
    events = [at(1, "declare", unit="W1.1", consists=["W1", "Wagons"]), LEAVES[0]]
    scenario = radio(
        *events, at(3, "raise_alarm", unit="Wagons.1", sensor="door"), duration_s=6, sensors=SENSORS
    )
    recording = run(scenario, "micropython")
    assert list(alarms(recording)) == [("the tail unit", "door")]
    assert recording.evc_bytes == run(scenario).evc_bytes


@pytest.mark.requirement("D3.5 Fun 16")
@pytest.mark.parametrize(
    ("at_s", "wagons_m", "provisioned_m", "verdict", "confirmed"),
    [
        (1, 130, 400, "agrees", True),
        (1, 170, 150, "contradicted", False),
        (3, 130, 400, "next_inauguration", False),
        (6, 170, 150, "not_at_standstill", True),
    ],
)
def test_a_radio_train_takes_a_declaration_before_its_inauguration_and_measures_it(
    at_s, wagons_m, provisioned_m, verdict, confirmed
):
    declare = at(at_s, "declare", unit="W1.1", consists=["W1", f"Wagons:{wagons_m}"])
    recording = run(radio(*LEAVES, declare, declared_m=provisioned_m))
    assert recording.evcs["W1.1"].diagnostics.verdict == verdict
    assert any(reading.length_m for reading in safety(recording)[0]) == confirmed

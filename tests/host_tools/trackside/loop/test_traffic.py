"""Trains under each system, and the monitor that judges the line."""

import pytest

from oti_host._bench.sim.engine import Engine
from oti_host._trackside.fixed_block import FixedBlock
from oti_host._trackside.interface import Authority, State
from oti_host._trackside.loop.line_bench import LineBench
from oti_host._trackside.loop.load import build_line_scenario
from oti_host._trackside.loop.model import MOVING_BLOCK, SYSTEMS
from oti_host._trackside.loop.monitor import Rule
from oti_host._trackside.loop.run import run
from support.line import departs, event, goods_train, line_data, notes, play, railcar, rake

TRAINS = [*goods_train(), railcar("Next", -150)]
SPLIT = [*departs("Loco.1"), *departs("Next.1"), event(32, "uncouple", after="Loco")]
LIE = event(20, "confirm_falsely", "Loco.1")


@pytest.mark.requirement("HTD 3.2.1.2", "X2Rail-5 REQ-LossTI-2")
@pytest.mark.parametrize("system", SYSTEMS)
def test_the_follower_stops_short_of_a_lost_wagon(system):
    played = play(system, TRAINS, SPLIT, 70)
    assert played.verdict.passed
    follower, wagon = rake(played, "Next"), rake(played, "Wagon")
    assert follower.speed_m_s == 0
    assert -150 < follower.high_m < wagon.low_m < rake(played, "Loco").low_m - 300
    assert (follower.high_m > 50) == (system != "detection")  # both are in the first TTD


@pytest.mark.parametrize("system", ["htd", *MOVING_BLOCK])
def test_a_false_confirmation_frees_the_track_under_it(system):
    played = play(system, TRAINS, [*SPLIT, LIE], 70)
    assert played.firmware.passed
    assert played.hazards[0].rule is Rule.FREED
    assert "with Wagon at" in played.hazards[0].text
    if system == "fmb":
        assert [hazard.rule for hazard in played.hazards] == [Rule.FREED, Rule.AUTHORITY, Rule.COLLISION]
    assert rake(played, "Next").high_m <= rake(played, "Wagon").low_m + 1e-6


def test_plain_detection_takes_no_harm_from_a_false_confirmation():
    assert play("detection", TRAINS, [*SPLIT, LIE], 70).verdict.passed


def test_an_evc_that_ignores_the_reaction_time_is_caught():
    """The wagon stops within metres, and the OTI needs two seconds to miss it."""
    consists = [{"name": "A", "length_m": 80, "at_m": -20, "braking_m_s2": 5, "acceleration_m_s2": 2}]
    line = {"kmh": 20, "report_period_s": 0.5, "odometry_m": 0, "odometry_percent": 0}
    events = [*departs("A.1"), event(28, "break_consist", consist="A")]
    scenario = build_line_scenario(line_data("fmb", consists, events, 33, line))
    assert run(scenario).verdict.passed
    assert [hazard.rule for hazard in run(scenario, instant_oti=True).hazards] == [Rule.FREED]


@pytest.mark.parametrize("system", ["detection", "htd", "fvb_ttd"])
def test_trains_that_meet_head_on_stop(system):
    consists = [railcar("Down", 1050, reversed=True), railcar("Up", -10)]
    played = play(system, consists, [*departs("Down.1"), *departs("Up.1", 6, to_m=700)], 95)
    assert played.verdict.passed
    assert rake(played, "Down").low_m < 600
    assert rake(played, "Down").speed_m_s == rake(played, "Up").speed_m_s == 0


@pytest.mark.parametrize("system", ["htd", "fmb"])
def test_a_train_without_radio_stops_and_opens_a_new_session(system):
    events = [*departs("A.1"), event(15, "cut_radio", "A.1"), event(50, "restore_radio", "A.1")]
    events.append(event(50, "drive", "A.1", on_sight=True))
    timers = {"mute_s": 10, "session_s": 30}
    played = play(system, [railcar("A", 60)], events, 65, {"contact_s": 8, "kmh": 40}, timers)
    assert played.verdict.passed
    what = [note.what for note in played.journal.notes]
    assert what == [
        "start_of_mission",
        "train_data",
        "starts",
        "stops",
        "session_lost",
        "train_data",
        "starts",
    ]
    assert any(c.state is State.UNKNOWN and 23_000 < c.t_ms < 26_000 for c in played.journal.changes)


def test_a_joined_train_waits_for_its_new_length():
    events = [*departs("A.1", to_m=200), *departs("B.1", on_sight=True), event(5, "couple", after="A")]
    events += [event(40, "drive", "A.1"), event(50, "reset", "A.1"), event(45, "close_desk", "B.1")]
    played = play("fmb", [railcar("A", 200), railcar("B", 100)], events, 60)
    assert played.verdict.passed
    (coupled,) = [each for each in played.recording.scenario.events if each.do == "couple"]
    assert notes(played, "end_of_mission")[0].t_ms == coupled.at_ms > 15_000
    assert notes(played, "train_data")[-1].text.endswith("80 m")
    assert notes(played, "starts")[-1].t_ms >= notes(played, "train_data")[-1].t_ms > 50_000


def test_a_cab_inside_its_train_starts_no_mission():
    played = play("htd", goods_train(100), departs("Wagon.1"), 10)
    assert [note.what for note in played.journal.notes] == ["not_leading"]


def test_a_train_with_a_mission_at_each_end_stands():
    played = play("fmb", [{"name": "A", "length_m": 80, "at_m": 300}], [*departs("A.1"), *departs("A.2")], 12)
    assert len(notes(played, "start_of_mission")) == 2
    assert rake(played, "A").high_m == 300


def test_a_train_that_has_left_leaves_the_line_free():
    line = {"sections_m": [200], "report_period_s": 0.5}
    played = play("fmb", [railcar("A", 150)], departs("A.1"), 35, line)
    assert notes(played, "left_line")
    assert {patch.state for patch in played.patches if patch.to_ms > 35_000} == {State.FREE}


def test_an_unmet_expectation_names_the_state_and_its_rule():
    expects = [{"section": 11, "from_s": 0, "to_s": 20, "state": "free"}]
    (result,) = play("htd", goods_train(), departs("Loco.1"), 20, expect_track=expects).track_results
    assert not result.passed
    assert result.text.startswith("VSS 11 was ")
    assert "(HTD #" in result.text


@pytest.mark.parametrize("system", ["detection", "htd", "fmb_ttd", "fvb"])
def test_the_changes_add_up_to_the_tracksides_own_states(system):
    bench = LineBench(build_line_scenario(line_data(system, TRAINS, SPLIT)), Engine())
    for t_ms in range(0, 50_000, 5000):
        bench.agenda.run_until(t_ms)
        for stretch in bench.trackside.states():
            assert {each.state for each in bench.monitor.map.under(stretch.start_m, stretch.end_m)} == {
                stretch.state
            }


def test_track_that_is_left_free_under_a_silent_train_is_a_hazard(mocker):
    """No change frees it: the trackside just never marks it."""
    detect = FixedBlock.train_detection
    mocker.patch.object(FixedBlock, "train_detection", lambda self, ttd, _: detect(self, ttd, False))
    mocker.patch.object(
        FixedBlock, "authorise", lambda self, engine, **_: Authority(self.line.balise_groups[0].nominal, 400)
    )
    played = play("detection", [railcar("A", -30)], [*departs("A.1"), event(8, "cut_radio", "A.1")], 40)
    (hazard,) = played.hazards
    assert hazard.rule is Rule.FREED
    assert hazard.t_ms == pytest.approx(played.journal.reports[-1].t_ms + 25_000, abs=101)


def test_a_train_that_starts_on_the_line_clears_its_stored_area():
    played = play("fmb", [railcar("A", 100, tolerance_m=12)], departs("A.1"), 30)
    assert {patch.state for patch in played.patches if patch.to_ms > 30_000} == {State.FREE, State.OCCUPIED}


@pytest.mark.requirement("X2Rail-5 REQ-TTD-3", "X2Rail-5 REQ-TTD-13")
def test_clear_sections_do_not_move_a_mute_train_that_waits_before_the_line():
    events = [*departs("A.1"), event(4, "stop", "A.1"), event(8, "cut_radio", "A.1")]
    events += [event(22, "restore_radio", "A.1"), event(26, "drive", "A.1")]
    consists = [{"name": "B", "length_m": 40, "units": 0, "at_m": 900}, railcar("A", -30)]
    played = play("fmb_ttd", consists, events, 50, trackside={"mute_s": 10})
    assert played.verdict.passed
    assert not [change for change in played.journal.changes if change.cause.endswith("TTD-12")]
    assert rake(played, "A").low_m > 100

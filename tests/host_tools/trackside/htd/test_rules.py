"""The transitions and clauses that no scenario of Annex A reaches."""

import math

import pytest

from oti_host._formats.errors import InputError
from oti_host._trackside.htd import HybridTrackside, Options, RadioHole, Timer
from oti_host._trackside.interface import State, Trackside
from oti_host._trackside.line import Line
from support.htd import BEYOND, LOST

requirement = pytest.mark.requirement


@requirement("HTD 5.1.1.4")
def test_at_start_up_only_a_free_ttd_frees_track():
    trackside: Trackside = HybridTrackside(Line([[100], [100]]))
    trackside.train_detection(1, False)
    assert [stretch.state for stretch in trackside.states()] == [State.UNKNOWN, State.FREE]
    assert [(change.section, change.cause) for change in trackside.take_changes()] == [("21", "HTD #4A")]


@requirement("HTD 3.11.1.1", "HTD 3.11.1.2")
def test_a_train_enters_as_ambiguous_and_is_forgotten_when_it_has_left(scene):
    s = scene(vouched_entry=False)
    s.enter(1, to=21)
    s.expect("FF OFF FFF", "11 #3A #10A #4A, 12 #3A #10A #4A, 21 #3A #11A")
    s.occupy(30)
    s.report(1, BEYOND)
    assert s.trackside.train(1) is None
    s.wait(30)
    s.given("FF FFF FFF")


@requirement("HTD #1A")
@pytest.mark.parametrize(("front", "states"), [((12, 120), "FO FFF FFF"), ((12, 60), "FO UUU FFF")])
def test_an_ma_explains_an_occupation_only_if_the_train_could_have_got_there(scene, front, states):
    s = scene()
    s.enter(1, to=11)
    s.report(1, front, speed_kmh=80)
    s.occupy(20)
    s.given(states)
    s.occupy(30)
    s.expect(states[:-3] + "UUU", "31 #1A, 32 #1A, 33 #1A")


def follow_into_ttd_10(s, limit):
    """Train 1 stands on 22 and train 2 on 11, with an MA to `limit`."""
    s.enter(1, to=22, until=22)
    s.enter(2, to=11, until=limit)
    s.given("OF FOF FFF")


@requirement("HTD #1D")
def test_disconnect_propagation_into_another_ttd(scene):
    s = scene(disconnect_propagation_ms=10_000)
    follow_into_ttd_10(s, 11)
    s.end(1)
    s.wait(10)
    s.expect("OU UUU FFF", "12 #1D, 21 #1C, 22 #7A, 23 #1C")


@requirement("HTD #1F")
def test_integrity_loss_propagates_to_the_rear_only(scene):
    s = scene(integrity_loss_propagation_ms=10_000)
    follow_into_ttd_10(s, 11)
    s.report(1, 22, LOST)
    s.wait(10)
    s.expect("OU UAF FFF", "12 #1F, 21 #1E, 22 #8A")


@pytest.mark.parametrize(
    ("limit", "axle_counters"), [(21, False), (11, True)], ids=["an MA", "axle counters"]
)
@pytest.mark.parametrize("fault", ["disconnect", "integrity_loss"])
def test_what_keeps_propagation_out_of_another_ttd(scene, limit, axle_counters, fault):
    s = scene(axle_counters=axle_counters, **{f"{fault}_propagation_ms": 10_000})
    follow_into_ttd_10(s, limit)
    s.end(1) if fault == "disconnect" else s.report(1, 22, LOST)
    s.wait(10)
    s.given("OF UUU FFF" if fault == "disconnect" else "OF UAF FFF")
    assert s.authorise(2).end_m == s.metres((12, 200))


@requirement("HTD 3.4.2.1.5")
def test_a_propagation_timer_can_be_set_for_one_place(scene):
    s = scene()
    s = scene(local_propagation_ms={(Timer.DISCONNECT_PROPAGATION, s.vss(12)): 5_000})
    s.enter(1, to=12)
    s.end(1)
    s.wait(5)
    s.given("UU FFF FFF")


@requirement("HTD 3.4.2.4.2")
@pytest.mark.parametrize(("length_m", "states"), [(50, "FA FFF FFF"), (40, "UA FFF FFF")])
def test_only_a_confirmation_of_the_same_length_stops_integrity_loss_propagation(scene, length_m, states):
    s = scene(integrity_loss_propagation_ms=10_000)
    s.enter(1, to=12)
    s.report(1, 12, LOST)
    s.length(1, length_m)
    s.report(1, 12)
    s.wait(10)
    s.given(states)


@requirement("HTD 3.4.2.3.3", "HTD #1G")
def test_a_ghost_that_leaves_its_ttd_propagates_at_once(scene):
    s = scene()
    s.enter(1, to=23)
    s.occupy(10)
    s.given("UU FFO FFF")
    s.free(10)
    s.expect("FF UUA FFF", "11 #4A, 12 #4A, 21 #1G, 22 #1G, 23 #8A")


@requirement("HTD 3.5.1.3")
def test_a_timer_that_expires_next_in_rear_withdraws_the_status(scene):
    s = scene(axle_counters=True, integrity_loss_propagation_ms=20_000)
    s.enter(1, to=12, length_m=100)
    s.length(1, 50)
    s.report(1, 12)
    s.occupy(20)
    s.report(1, 21)
    s.given("FU OFF FFF")
    s.wait(20)
    s.expect("UU AFF FFF", "11 #1E, 21 #8A")


@requirement("HTD 3.5.1.3")
@pytest.mark.parametrize(("later_s", "transitions"), [(0, ""), (20, "21 #8A")])
def test_axles_long_after_the_train_has_crossed_are_a_shadow(scene, later_s, transitions):
    s = scene(axle_counters=True)
    s.enter(1, to=21)
    s.given("FF OFF FFF")
    s.wait(later_s)
    s.occupy(20)
    s.expect("FF AFF FFF" if transitions else "FF OFF FFF", transitions)


@requirement("HTD #10B")
def test_an_ambiguous_vss_becomes_unknown_when_its_last_train_disconnects(scene):
    s = scene(occupied=[10])
    for engine, front in (1, 150), (2, 70):
        s.start(engine)
        s.report(engine, (12, front))
    s.end(1)
    s.expect("UA FFF FFF", "12 #5A")
    s.silent(2)
    s.wait(25)
    s.expect("UU FFF FFF", "12 #10B")


@requirement("HTD #1B*", "HTD #1A")
@pytest.mark.parametrize("crosses_before_the_timer", [False, True])
def test_with_axle_counters_a_mute_train_is_followed_ttd_by_ttd(scene, crosses_before_the_timer):
    s = scene(axle_counters=True)
    s.enter(1, to=11, until=33)
    s.given("OF FFF FFF")
    s.silent(1)
    s.wait(10)
    if crosses_before_the_timer:
        s.occupy(20)
    s.wait(15)
    if not crosses_before_the_timer:
        s.occupy(20)
    s.occupy(30)
    row = "#1B*" if crosses_before_the_timer else "#1A"
    s.expect("UU UUU UUU", f"11 #7A, 12 #1B*, 21 {row}, 22 {row}, 23 {row}, 31 #1A, 32 #1A, 33 #1A")


def test_a_reconnection_frees_nothing_that_a_ghost_may_have_reached(scene):
    s = scene(ghost_train_propagation_ms=40_000)
    s.enter(1, to=22, until=23)
    s.occupy(30, leftwards=True)
    s.silent(1)
    s.wait(40)
    s.given("FF UUU UUU")
    s.report(1, 22)
    s.expect("FF UAU UUU", "22 #5A")


@requirement("HTD 3.9.2.3")
@pytest.mark.parametrize("timed_out", [True, False])
def test_a_new_session_is_no_reconnection(scene, timed_out):
    s = scene(session_ms=40_000)
    s.enter(1, to=22, until=23)
    s.given("FF FOF FFF")
    s.silent(1)
    if timed_out:
        s.wait(40)
        s.report(1, 22)
        assert s.trackside.authorise(1) is None
        assert not s.trackside.train_data(1, 50)
    s.start(1)
    s.report(1, 22)
    s.expect("FF FAU FFF", "22 #7A #5A, 23 #1B")


def test_a_change_of_orientation_within_a_session_starts_afresh(scene):
    s = scene()
    s.enter(1, to=22, until=22)
    s.given("FF FOF FFF")
    s.facing[1] = s.right.opposite
    s.report(1, (22, 70))
    s.expect("FF FAF FFF", "22 #7A #5A")
    assert s.authorise(1, to=11).direction is s.right.opposite


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mute_ms": -1}, "mute_ms is -1"),
        ({"rear_margin_m": math.nan}, "rear_margin_m is nan"),
        ({"acceleration_m_s2": 0}, "acceleration_m_s2 is 0"),
        ({"session_ms": 1000}, "longer than mute_ms"),
        ({"radio_holes": (RadioHole(1, 1000),)}, "off the line"),
        ({"local_propagation_ms": {(Timer.MUTE, 0): 1}}, "no mute timer of its own"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        HybridTrackside(Line([[100]]), Options(**options))


def test_a_ttd_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="no TTD with index -1"):
        HybridTrackside(Line([[100]])).train_detection(-1, False)


@requirement("HTD 3.9.2.1")
@pytest.mark.parametrize("front", [22, 23])
def test_a_reconnection_restores_nothing_that_another_train_has_entered(scene, front):
    s = scene()
    s.enter(1, to=22, until=23)
    s.silent(1)
    s.wait(25)
    s.enter(2, to=12)
    s.authorise(2, on_sight=True)
    s.report(2, (22, 60))
    s.end(2)
    s.given("FF FUU FFF")
    s.report(1, front)
    s.given("FF FAF FFF" if front == 22 else "FF FUA FFF")

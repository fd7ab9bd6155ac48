"""D15.1's additions, and the trackside's part in its use cases for integrity."""

import pytest

from oti_host._trackside.htd import RadioHole, Status, Timer
from oti_host._trackside.report import Mode
from support.htd import LOST, NO_INFORMATION

requirement = pytest.mark.requirement


@requirement("D15.1 UC_06_01", "D15.1 UC_06_02")
@pytest.mark.parametrize("recovers", [True, False])
def test_loss_of_integrity(scene, recovers):
    s = scene()
    s.enter(1, to=21)
    s.given("FF OFF FFF")
    s.report(1, 21, LOST)
    s.report(1, 22, LOST)
    s.expect("FF UAF FFF", "21 #8A #10A, 22 #3A")
    if not recovers:
        s.end(1)
        s.expect("FF UUF FFF", "22 #10B")
        return
    s.report(1, 23)
    s.occupy(30)
    s.report(1, 31)
    s.free(20)
    s.expect("FF FFF OFF", "21 #4A, 22 #10A #4A, 23 #3A #10A #4A, 31 #3A #11A")


@requirement("D15.1 UC_06_03", "HTD 3.4.1.3")
def test_the_wait_integrity_timer_acts_through_the_next_report(scene):
    s = scene(wait_integrity_ms=20_000)
    s.enter(1, to=21)
    s.given("FF OFF FFF")
    s.report(1, 22, NO_INFORMATION)
    s.wait(19)
    s.expect("FF OOF FFF", "22 #2A")
    assert not s.running(Timer.WAIT_INTEGRITY, engine=1)
    s.report(1, 22, NO_INFORMATION)
    s.expect("FF UAF FFF", "21 #8A #10A, 22 #8A")


@requirement("D15.1 UC_10_01", "D15.1 ADD_0011", "D15.1 #8B")
def test_reversing(scene):
    s = scene(reversing=True)
    s.enter(1, to=22)
    s.given("FF FOF FFF")
    s.report(1, 22, mode=Mode.RV, speed_kmh=0)
    s.expect("FF FAF FFF", "22 #8B")
    assert s.running(Timer.INTEGRITY_LOSS_PROPAGATION, 22)
    s.report(1, 21, mode=Mode.RV, speed_kmh=-30)
    s.expect("FF AUF FFF", "21 #3A, 22 #10A")
    assert s.status(1) is Status.NON_INTEGER


def into_a_radio_hole(scene):
    s = scene(radio_holes=(RadioHole(scene().vss(21), 90_000, approach_m=100),), wait_integrity_ms=20_000)
    s.enter(1, to=12, until=23)
    s.silent(1)
    s.given("FO FFF FFF")
    s.occupy(20)
    s.free(10)
    s.wait(80)
    s.expect("FF OFF FFF", "12 #6A, 21 #2A")
    return s


@requirement("D15.1 UC_08_01")
def test_a_radio_hole_passed_in_time(scene):
    s = into_a_radio_hole(scene)
    s.report(1, 22, NO_INFORMATION)
    s.expect("FF OOF FFF", "22 #2A")
    assert s.running(Timer.MUTE, engine=1)
    s.wait(20)
    s.expect("FF UAF FFF", "21 #8A #10A, 22 #8A")


@requirement("D15.1 UC_08_02")
def test_a_radio_hole_not_passed_in_time(scene):
    s = into_a_radio_hole(scene)
    s.wait(8)
    s.expect("FF UUU FFF", "21 #7A, 22 #1B, 23 #1B")


def test_no_authority_ends_in_a_radio_hole(scene):
    s = scene(radio_holes=(RadioHole(scene().vss(21), 90_000, approach_m=100),))
    s.enter(1, to=22)
    s.enter(2, to=12)
    assert s.authorise(2).end_m == s.metres((12, 200))
    assert s.running(Timer.MUTE, engine=2)


def parked_on_22(scene, **options):
    """Engine 1 leads, and engine 9 is at the other end. Train 2 has engine 8 there."""
    options = {"stored_lengths": True, "far_engines": {1: 9, 2: 8}, **options}
    s = scene(disconnect_propagation_ms=10_000, **options)
    s.enter(1, to=22, until=22)
    s.end(1)
    s.wait(10)
    s.given("FF UUU FFF")
    return s


@requirement("D15.1 ADD_0009", "D15.1 #4C", "D15.1 #4D", "D15.1 #11B")
def test_a_train_that_starts_with_the_stored_length_needs_no_sweep(scene):
    s = parked_on_22(scene)
    s.start(1, length_m=None)
    s.report(1, 22, NO_INFORMATION)
    s.length(1, 50)
    s.expect("FF UAF FFF", "22 #5A, 23 #4D")
    s.report(1, 22)
    s.expect("FF FOF FFF", "21 #4C, 22 #11B")
    assert s.authorise(1, to=33).on_sight_from_m is None
    s.report(1, 23)
    s.expect("FF FFO FFF", "22 #6B, 23 #2A")


@requirement("D15.1 #11B")
def test_the_engine_at_the_other_end_may_start_too(scene):
    s = parked_on_22(scene)
    s.start(9, leftwards=True)
    s.report(9, (22, 70))
    s.expect("FF FOF FFF", "21 #4D, 22 #5A #11B, 23 #4C")


@requirement("D15.1 ADD_0022", "D15.1 ADD_0023", "D15.1 ADD_0024", "D15.1 ADD_0025", "D15.1 ADD_0028")
@pytest.mark.parametrize(
    "doubt", ["option off", "engine", "inward", "shorter", "longer", "moved", "ghost", "too old", "too slow"]
)
def test_any_doubt_discards_the_stored_length(scene, doubt):
    monitoring_ms = 5_000 if doubt == "too old" else 3_600_000
    s = parked_on_22(scene, stored_lengths=doubt != "option off", train_length_monitoring_ms=monitoring_ms)
    if doubt == "ghost":
        s.occupy(10)
    engine = {"engine": 3, "inward": 9}.get(doubt, 1)
    s.start(engine, {"shorter": 49, "longer": 51}.get(doubt, 50))
    front = 23 if doubt == "moved" else 22
    s.report(engine, front, NO_INFORMATION)
    s.wait(60 if doubt == "too slow" else 0)
    s.report(engine, front)
    assert s.status(engine) is Status.INTEGER
    assert s.trackside.state(s.vss(21)) == "unknown"


@requirement("D15.1 ADD_0023")
@pytest.mark.parametrize(
    ("length_m", "states"), [(100, "FF FOF FFF"), (99, "FF FOF FFF"), (50, "FF FAF FFF")]
)
def test_joining_adds_the_lengths(scene, length_m, states):
    s = parked_on_22(scene)
    s.enter(2, to=12)
    s.authorise(2, on_sight=True)
    s.report(2, 21)
    s.free(10)
    s.report(2, (22, 70))
    s.end(2)
    s.given("FF FUU FFF")
    s.start(1, length_m)
    s.report(1, 22)
    s.given(states)

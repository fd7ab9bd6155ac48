"""The two ends of a train location (HTD 3.3)."""

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.htd import Status
from oti_host._trackside.position import make_report
from oti_host._trackside.report import Mode
from support.htd import BEFORE, CONFIRMED, LOST, NO_INFORMATION

requirement = pytest.mark.requirement


@requirement("HTD 3.3.2.1.1")
def test_doubt_beyond_the_end_of_authority_occupies_nothing(scene):
    s = scene()
    s.enter(1, to=11, until=11)
    s.report(1, (11, 198))
    s.given("OF FFF FFF")
    s.report(1, (12, 6))
    s.expect("OO FFF FFF", "12 #2A")


@requirement("HTD 3.3.2.1.2", "HTD 3.3.3.7")
def test_a_train_is_not_located_on_a_free_ttd(scene):
    s = scene()
    s.enter(1, to=12)
    s.report(1, 21)
    s.given("FO FFF FFF")
    s.occupy(20)
    s.expect("FO OFF FFF", "21 #2A")


@requirement("HTD 3.3.3.6")
def test_a_train_may_jump_ahead_of_a_slow_ttd(scene):
    s = scene()
    s.enter(1, to=12)
    s.free(10)
    s.given("FF FFF FFF")
    s.occupy(20)
    s.expect("FF OFF FFF", "21 #2A")


@requirement("HTD 3.3.2.3")
def test_only_a_real_backward_movement_takes_the_front_end_back(scene):
    s = scene()
    s.enter(1, to=11)
    s.report(1, (11, 198))
    s.report(1, (11, 190))
    s.given("OO FFF FFF")
    s.report(1, (11, 186))
    s.expect("OF FFF FFF", "12 #6B")


@requirement("HTD 3.10.1.1")
def test_to_back_out_of_an_unknown_vss_does_not_sweep_it(scene):
    s = scene(occupied=[20])
    s.enter(1, to=12)
    s.authorise(1, on_sight=True)
    s.report(1, (21, 20))
    s.given("FO OUU FFF")
    s.report(1, (12, 150))
    s.expect("FA UUU FFF", "12 #8A, 21 #8A #10A")


@requirement("HTD 3.3.3.8")
def test_a_following_train_does_not_pull_the_rear_end_back(scene):
    s = scene()
    s.enter(1, to=12)
    s.occupy(20)
    s.report(1, 21, rear=(12, 150))
    s.free(10)
    s.report(1, 21, rear=(12, 170))
    s.enter(2, to=11, until=11)
    s.report(1, 21, rear=(12, 180))
    s.report(1, 21, rear=(12, 175))
    s.given("OF OFF FFF")
    s.report(1, 21, rear=(12, 160))
    s.expect("OO OFF FFF", "12 #3A #11A")


@requirement("HTD 4.5.1.7")
def test_vss_passed_before_the_shadow_check_are_freed(scene):
    s = scene(vouched_entry=False)
    s.enter(1, to=12)
    s.occupy(20)
    s.report(1, 22)
    s.given("UU UAF FFF")
    s.free(10)
    s.expect("FF FOF FFF", "11 #4A, 12 #4A, 21 #5A #11A #6B, 22 #11A")


def test_a_loss_reported_after_a_jump_leaves_no_vss_occupied(scene):
    s = scene()
    s.enter(1, to=21)
    s.given("FF OFF FFF")
    s.report(1, 23, LOST)
    s.expect("FF UUA FFF", "21 #8A #10A, 22 #2A #8A #10A, 23 #2A #8A")


@requirement("HTD 3.3.3.3", "HTD 3.3.3.4", "HTD 3.3.3.5", "HTD 4.6.1.2")
@pytest.mark.parametrize(
    ("options", "report", "freed"),
    [
        ({}, {"integrity": NO_INFORMATION}, False),
        ({}, {"mode": Mode.SL}, False),
        ({}, {"mode": Mode.NL}, False),
        ({}, {"integrity": Q.DRIVER}, False),
        ({"driver_confirmation": True}, {"integrity": Q.DRIVER}, True),
        ({"rear_margin_m": 70}, {"speed_kmh": 0}, False),
        ({"rear_margin_m": 70}, {"speed_kmh": 30}, True),
    ],
)
def test_what_moves_the_established_rear_end(scene, options, report, freed):
    s = scene(**options)
    s.enter(1, to=11)
    s.report(1, 12, **report)
    s.given("FO FFF FFF" if freed else "OO FFF FFF")


def test_a_confirmation_without_train_data_counts_for_nothing(scene):
    s = scene()
    s.start(1, length_m=None)
    s.report(1, BEFORE, CONFIRMED)
    assert s.status(1) is Status.NON_INTEGER
    assert s.trackside.authorise(1) is None


def test_reports_that_are_stale_or_have_no_position(scene):
    s = scene()
    s.enter(1, to=12, until=12)
    s.given("FO FFF FFF")
    s.silent(1)
    group = s.line.balise_groups[1]
    s.trackside.position_report(make_report(s.now_ms - 10, 1, group, s.metres(11), s.right, integrity=LOST))
    s.expect("FO FFF FFF")
    s.report_no_position(1, q_integrity=LOST)
    s.expect("FA FFF FFF", "12 #8A")
    s.wait(24)
    s.expect("FU FFF FFF", "12 #10B")

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.moving_block import Reason
from oti_host._trackside.report import Mode
from support.moving_block import LOST, NO_INFORMATION, requirement


@requirement("TrackStatus-3", "TrackStatus-4", "TrackStatus-16", "TrackStatus-17", "TrainLoc-10")
def test_a_parked_train_starts_again_from_its_other_cab(rig):
    rig.park(1, 1000, 200)
    assert (rig.track(), rig.dispatcher.trains()) == ("unknown 795-1005", {})
    rig.causes()
    rig.start(2, 800, opposed=True, doubt_m=15)
    assert (rig.track(), rig.causes()) == ("unknown 785-1005", ["TrackStatus-4"])
    assert rig.records() == [(785, 815, 200), (795, 1005, 200)]
    rig.length(2, 200)
    rig.report(2, 800, opposed=True)
    assert rig.records() == [(795, 1005, 200)]
    assert rig.track() == "occupied 795-1005"


@requirement("TrackStatus-10", "TrackStatus-2")
def test_the_part_left_behind_stays_unknown_until_it_confirms_too(rig):
    rig.start(1, 1000, 200)
    rig.report(1, 1500, LOST)
    rig.length(1, 120)
    rig.report(1, 1500)
    assert rig.track() == "unknown 795-1375, occupied 1375-1505"
    rig.report(1, 2000)
    assert rig.records() == [(795, 1426, 80), (1875, 2005, 120)]
    rig.start(2, 1100, 81)
    assert rig.track() == "occupied 1014-1105, occupied 1875-2005"


@requirement("TrackStatus-10", "TrackStatus-11", "TrackStatus-27")
def test_a_middle_part_splits_the_area_and_both_ends_keep_the_length(rig):
    rig.park(1, 1000, 300)
    rig.start(2, 900, 100)
    assert rig.records() == [(695, 846, 200), (795, 905, 100), (895, 1005, 200)]
    views = {(area.reason, area.engine, area.sweepable) for area in rig.dispatcher.areas()}
    assert (None, 2, True) in views
    assert (Reason.END_OF_MISSION, 1, True) in views


@requirement("TrackStatus-12")
def test_a_split_confirmed_by_the_driver_leaves_two_unknown_areas(make):
    rig = make(accept_driver_confirmation=True)
    rig.park(1, 1000, 300)
    rig.start(1, 1000, 100, confirm=False)
    rig.report(1, 1000, Q.DRIVER)
    rig.report(1, 1500, Q.DRIVER)
    assert rig.track() == "unknown 695-946, unknown 1395-1505"
    assert rig.records() == [(695, 946, 200), (1395, 1505, 100)]


@requirement("TrackStatus-8", "TrackStatus-9")
def test_a_join_is_accounted_for_by_the_next_area(rig):
    rig.start(1, 1000, 200)
    rig.park(2, 800, 101)
    rig.alerts()
    rig.length(1, 300)
    rig.report(1, 1000)
    assert (rig.track(), rig.alerts()) == ("occupied 695-1005", ["LossTI-3"])


@requirement("TrackStatus-8", "TrackStatus-9")
def test_a_longer_train_that_nothing_accounts_for_frees_nothing(rig):
    rig.start(1, 1000, 200)
    rig.report(1, 2000, LOST)
    rig.alerts()
    rig.length(1, 300)
    rig.report(1, 2000)
    assert (rig.track(), rig.alerts()) == ("unknown 795-1695, occupied 1695-2005", ["TrackStatus-8"])


@requirement("TrackStatus-9")
@pytest.mark.parametrize("recorded", [True, False])
def test_to_drop_wagons_and_take_on_as_many_does_not_free_the_dropped_ones(rig, recorded):
    rig.start(1, 1000, 200)
    if recorded:
        rig.park(2, 2100, 100)
    else:
        rig.dispatcher.add_unknown(*rig.span(1995, 2105))
    rig.report(1, 2000, LOST)
    rig.finish(1, 2000)
    rig.start(3, 2100, 200)
    assert rig.track().startswith("unknown 795-1895, occupied 1895-2105")


@requirement("TrackStatus-9", "TrackStatus-3")
def test_a_train_does_not_clear_an_area_that_records_no_length(make):
    rig = make(initialise=False)
    rig.start(1, 1000, 200)
    assert rig.track() == "unknown 0-795, occupied 795-1005, unknown 1005-4000"


def test_two_new_trains_within_each_others_doubt_are_both_counted(rig):
    rig.start(1, 1000, 100, confirm=False)
    rig.start(2, 898, 100)
    rig.report(1, 1500, NO_INFORMATION)
    rig.length(1, 50)
    rig.report(1, 1500)
    assert rig.track() == "occupied 793-903, unknown 903-1445, occupied 1445-1505"


@requirement("TrackStatus-14")
@pytest.mark.parametrize(
    ("integrity", "track"),
    [(Q.EXTERNAL, "occupied 2295-2505"), (NO_INFORMATION, "unknown 795-2505")],
)
def test_a_train_sweeps_with_its_min_safe_front_end(rig, integrity, track):
    rig.dispatcher.add_unknown(*rig.span(1200, 2000))
    rig.start(1, 1000, 200, confirm=integrity is Q.EXTERNAL)
    rig.report(1, 1500, integrity, mode=Mode.OS)
    assert (1495, 2000, None) in rig.records()
    rig.report(1, 2500, integrity, mode=Mode.OS)
    assert (rig.track(), len(rig.records())) == (track, 1)


@requirement("TrackStatus-15")
def test_an_area_made_between_two_reports_is_swept_only_under_the_train(rig):
    rig.start(1, 1000, 200)
    rig.dispatcher.add_unknown(*rig.span(1200, 2000))
    rig.report(1, 1800)
    assert rig.records() == [(1200, 1646, None), (1595, 1805, 200), (1795, 2000, None)]


@requirement("TrackStatus-14")
def test_a_short_train_with_wide_doubt_does_not_sweep_the_wagons_behind_it(rig):
    rig.park(1, 1000, 120)
    rig.start(1, 1040, 20, doubt_m=40)  # its front is at 1000
    rig.start(1, 960, 20, doubt_m=40)
    for front_m in range(970, 1400, 10):
        rig.report(1, front_m, doubt_m=40)
    assert rig.track().startswith("unknown 875-1000, ")


@requirement("TrackStatus-14")
def test_a_follower_sweeps_behind_a_train_that_lost_integrity(rig):
    rig.start(1, 1000, 200)
    rig.start(2, 500, 100)
    rig.report(1, 3000, LOST, speed_kmh=80)
    assert rig.authorise(2, on_sight=True) == 2985
    rig.report(2, 1500, mode=Mode.OS)
    rig.report(1, 3100, LOST)
    assert rig.track() == "occupied 1395-1505, unknown 1505-3105"


@requirement("TrackStatus-19")
@pytest.mark.parametrize(("end_m", "areas"), [(1500, 1), (1501, 2)])
def test_what_is_too_short_for_a_vehicle_is_removed(rig, end_m, areas):
    rig.dispatcher.add_unknown(*rig.span(1200, end_m))
    rig.start(1, 1000, 200)
    rig.report(1, 1500)
    assert len(rig.records()) == areas


@requirement("TrackStatus-19", "SoM-7")
def test_the_front_end_of_a_starting_train_is_never_too_short(rig):
    rig.start(1, 1000, doubt_m=0)
    rig.trackside.end_session(1)
    assert (rig.track(), rig.alerts()) == ("unknown 999-1000", ["TrainLoc-13", "SoM-7"])

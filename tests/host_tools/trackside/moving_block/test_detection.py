import pytest

from oti_host._trackside.moving_block import RefusedError, Variant
from support.moving_block import LOST, NO_INFORMATION, requirement


@pytest.fixture
def rig(make):
    return make(variant=Variant.FMB_TTD)


@pytest.mark.parametrize("settings", [{"variant": Variant.FMB}, {"undetected": frozenset({3, 4})}])
def test_a_section_without_detection_is_ignored(make, settings):
    rig = make(**{"variant": Variant.FMB_TTD} | settings)
    rig.occupy(3)
    assert rig.track() == ""


@requirement("TTD-1")
def test_detection_and_reports_may_come_in_either_order(rig):
    rig.start(1, 900, 200)
    rig.authorise(1)
    rig.alerts()
    rig.occupy(2)
    rig.wait(10)
    rig.report(1, 1300)
    rig.wait(10)
    rig.clear(1)
    rig.report(1, 1600)
    rig.occupy(3)
    rig.wait(20)
    assert (rig.track(), rig.alerts()) == ("occupied 1395-1605", [])


@requirement("TTD-1")
@pytest.mark.parametrize(("heard", "alerts"), [(False, []), (True, ["TTD-9", "TrackStatus-26"])])
def test_an_occupancy_ahead_is_a_ghost_only_if_the_train_says_that_it_is_elsewhere(rig, heard, alerts):
    rig.start(1, 900, 200)
    rig.authorise(1)
    rig.alerts()
    rig.occupy(2)
    rig.wait(5)
    if heard:
        rig.report(1, 900)
    rig.wait(20)
    assert rig.alerts() == alerts


@requirement("TTD-1", "TTD-9")
def test_a_section_that_stays_occupied_behind_a_train_becomes_unknown(rig):
    rig.start(1, 900, 200)
    rig.authorise(1)
    rig.occupy(2)
    rig.report(1, 1300)
    rig.wait(14)
    assert rig.track() == "occupied 1095-1305"
    rig.wait(1)
    assert rig.track() == "unknown 500-1000, occupied 1095-1305"


@requirement("TTD-2")
def test_a_clear_section_shortens_the_front_until_it_is_occupied(rig):
    rig.start(1, 990, 200, doubt_m=30)
    assert rig.track() == "occupied 760-1000"
    rig.occupy(2)
    assert rig.track() == "occupied 760-1020"


@requirement("TTD-2")
def test_the_front_is_not_shortened_past_the_min_safe_front_end(rig):
    rig.start(1, 900, 200)
    rig.report(1, 1040, doubt_m=30)
    assert rig.track() == "occupied 810-1070"


@requirement("TTD-3")
@pytest.mark.parametrize(("integrity", "state"), [(NO_INFORMATION, "occupied"), (LOST, "unknown")])
def test_a_clear_section_shortens_the_rear(rig, integrity, state):
    rig.start(1, 900, 200)
    rig.authorise(1)
    rig.occupy(2)
    rig.report(1, 1150, integrity)
    rig.clear(1)
    assert rig.track() == f"{state} 695-1155"  # the max safe rear end is still in the section
    rig.report(1, 1300, integrity)
    assert (rig.track(), rig.causes()[-1]) == (f"{state} 1000-1305", "TTD-3")


@requirement("TTD-4")
def test_a_location_is_never_made_shorter_than_the_train(rig):
    rig.trackside.start_session(1)
    rig.length(1, 510)
    rig.report(1, 995, doubt_m=30)
    assert rig.location(1) == (455, 1000)


@requirement("TTD-5", "TTD-13", "TTD-14")
def test_detection_follows_a_mute_train(rig):
    rig.start(1, 900, 200)
    rig.authorise(1, 1800)
    rig.wait(30)
    assert rig.track() == "unknown 695-1000"
    rig.occupy(2)
    assert (rig.track(), rig.causes()[-1]) == ("unknown 695-1500", "TTD-5")
    rig.clear(1)
    assert (rig.track(), rig.location(1), rig.reserved(1)) == (
        "unknown 1000-1500",
        (1000, 1500),
        (1500, 1820),
    )
    rig.occupy(3)
    assert (rig.track(), rig.reserved(1)) == ("unknown 1000-1820", None)
    rig.report(1, 1600)
    assert (rig.track(), rig.reserved(1)) == ("occupied 1395-1605", (1605, 1820))


@requirement("TTD-6", "TTD-14")
def test_detection_follows_a_train_through_a_radio_hole(rig):
    rig.dispatcher.add_zone(*rig.span(900, 1700), radio_hole=True)
    rig.start(1, 900, 200)
    rig.authorise(1, 3000)
    rig.occupy(2)
    assert (rig.track(), rig.reserved(1), rig.causes()[-1]) == ("occupied 695-1500", (1500, 3020), "TTD-6")
    rig.clear(1)
    rig.occupy(3)
    assert (rig.track(), rig.reserved(1)) == ("occupied 1000-1700", (1700, 3020))


@requirement("TTD-7", "TrackStatus-11")
def test_clear_sections_leave_only_the_part_left_behind(rig):
    rig.start(1, 900, 200)
    rig.authorise(1)
    rig.occupy(2, 3)
    rig.report(1, 1900, LOST)
    rig.length(1, 100)
    rig.report(1, 1900)
    rig.clear(2)
    assert rig.records() == [(695, 1000, 100), (1500, 1846, 100), (1795, 1905, 100)]


@requirement("TTD-7")
def test_sections_that_were_clear_already_are_freed_when_the_train_confirms(rig):
    rig.start(1, 900, 200)
    rig.authorise(1)
    rig.occupy(2, 3)
    rig.report(1, 1900, LOST)
    rig.clear(2)
    rig.length(1, 100)
    rig.report(1, 1900)
    assert rig.track() == "unknown 695-1000, unknown 1500-1795, occupied 1795-1905"


@requirement("TTD-9", "TTD-7", "LevelTrans-1")
def test_a_ghost_train_is_followed_from_the_border(rig):
    rig.occupy(0)
    assert (rig.track(), rig.alerts()) == ("unknown 0-500", ["TTD-9"])
    rig.occupy(1)
    rig.clear(0)
    assert rig.track() == "unknown 500-1000"


@requirement("TTD-9")
def test_an_occupancy_out_of_sequence_on_reserved_track_is_unexpected(rig):
    rig.start(1, 900, 200)
    rig.authorise(1)
    rig.occupy(4)
    assert (rig.track(), rig.end(1)) == ("occupied 695-905, unknown 2000-2500", 1980)


@requirement("TTD-10")
def test_parked_vehicles_that_roll_take_their_length_along(rig):
    rig.park(1, 900, 200)
    rig.occupy(2)
    assert rig.records() == [(695, 1500, 200)]
    rig.clear(1)
    assert rig.records() == [(1000, 1500, 200)]


@requirement("TTD-8", "TTD-12")
def test_recorded_vehicles_do_not_vanish_with_a_clear_section(rig):
    rig.park(1, 900, 200)
    rig.alerts()
    rig.clear(1)
    assert (rig.records(), rig.alerts()) == ([(0, 1500, 200)], ["TTD-12"])


@requirement("TTD-8", "TTD-12")
def test_an_area_too_short_for_its_vehicles_grows_before_it_is_cut(rig):
    rig.park(1, 1050, 200)
    rig.clear(1)
    assert rig.records() == [(1000, 1500, 200)]


@requirement("TTD-12")
def test_a_ghost_may_have_gone_into_a_section_that_a_train_occupies(rig):
    rig.start(1, 1400, 100)
    rig.occupy(1)
    rig.clear(1)
    assert rig.track() == "unknown 1000-1295, occupied 1295-1405, unknown 1405-1500"


@requirement("TTD-12")
def test_a_train_that_no_section_sees_is_stopped(rig):
    rig.start(1, 1400, 100)
    rig.authorise(1, 3000)
    rig.alerts()
    rig.clear(2)
    assert (rig.end(1), rig.alerts()) == (None, ["TTD-12"])
    assert rig.track() == "unknown 500-1295, occupied 1295-1405, unknown 1405-2000"


@requirement("TTD-11")
def test_a_faulty_section_is_overridden_until_it_shows_clear(rig):
    with pytest.raises(RefusedError, match="not occupied"):
        rig.dispatcher.override_detection(rig.ttd(3))
    rig.occupy(3)
    rig.dispatcher.override_detection(rig.ttd(3))
    rig.occupy(3)
    rig.wait(60)
    assert rig.track() == ""
    rig.clear(3)
    rig.occupy(3)
    assert rig.track() == "unknown 1500-2000"

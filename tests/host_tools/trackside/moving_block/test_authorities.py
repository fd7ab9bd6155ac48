import pytest

from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction
from oti_host._trackside.moving_block import RefusedError, Variant
from oti_host._trackside.report import Mode
from support.moving_block import requirement


@requirement("Reserved-1", "Reserved-4", "Reserved-8", "MA-2", "MA-6")
def test_reserved_track_runs_from_the_front_to_the_danger_point(rig):
    rig.start(1, 1000, 200)
    authority = rig.trackside.authorise(1, limit_m=rig.place(1250))
    assert (authority.direction, authority.danger_point_m) == (rig.facing, rig.place(1270))
    assert authority.balise_groups == tuple(rig.place(place_m) // 100 for place_m in (1000, 1100, 1200))
    assert rig.reserved(1) == (1005, 1270)
    rig.report(1, 1100)
    assert rig.reserved(1) == (1105, 1270)


@requirement("Reserved-4")
def test_nothing_is_reserved_behind_a_train(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 500)
    assert rig.reserved(1) is None


@requirement("Reserved-5", "MA-2", "FVB-1")
@pytest.mark.parametrize("variant", Variant)
def test_a_follower_is_authorised_up_to_the_margin_behind_its_leader(make, variant):
    rig = make(variant=variant)
    rig.start(1, 1850, 200)
    rig.start(2, 900, 200)
    assert rig.authorise(2) == (1580 if variant.fixed_blocks else 1625)
    rig.report(1, 1880)
    assert rig.authorise(2) == (1580 if variant.fixed_blocks else 1655)
    rig.report(1, 1950)
    assert rig.authorise(2) == (1680 if variant.fixed_blocks else 1725)
    assert rig.on_sight_from(2) is None


@requirement("FVB-1", "TrackStatus-1", "TrackStatus-2", "TrackStatus-25")
def test_a_fixed_block_takes_the_most_restrictive_state_in_it(make):
    rig = make(variant=Variant.FVB)
    rig.dispatcher.add_unknown(*rig.span(650, 720))
    rig.start(1, 950, 200)
    assert rig.track() == "unknown 600-700, occupied 700-1000"
    assert sum(stretch.end_m - stretch.start_m for stretch in rig.trackside.states()) == 4000
    rig.causes()
    rig.report(1, 1010)
    changes = [(change.section, change.state) for change in rig.trackside.take_changes()]
    names = ("31", "23") if rig.facing is Direction.UP else ("65", "73")
    assert changes == [(names[0], State.OCCUPIED), (names[1], State.UNKNOWN)]


@requirement("Reserved-2", "Reserved-3", "Reserved-7")
@pytest.mark.parametrize("on_sight", [False, True])
def test_opposing_trains_never_share_track(rig, on_sight):
    rig.start(1, 1000, 200)
    rig.start(2, 3000, 200, opposed=True)
    rig.authorise(1, 2000)
    assert rig.authorise(2, on_sight=on_sight) == 2040
    assert rig.authorise(1, on_sight=on_sight) == 2000
    assert (rig.reserved(1), rig.reserved(2)) == ((1005, 2020), (2020, 2995))


@requirement("Reserved-6", "Reserved-3", "MA-3")
def test_a_train_enters_occupied_track_only_to_join_one_that_stands(rig):
    rig.start(1, 2000, 200)
    rig.start(2, 1000, 200)
    rig.report(1, 2000, speed_kmh=10)
    assert rig.authorise(2, on_sight=True) == 1775
    rig.report(1, 2000)
    assert rig.authorise(2) == 1775
    assert (rig.authorise(2, on_sight=True), rig.on_sight_from(2)) == (1985, 1775)


@requirement("MA-3", "MA-7")
def test_unknown_track_ends_an_authority_or_is_run_on_sight(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 1200)
    rig.dispatcher.add_unknown(*rig.span(1500, 1600))
    assert (rig.authorise(1, 3000), rig.on_sight_from(1)) == (1480, None)
    assert (rig.authorise(1, 3000, on_sight=True), rig.on_sight_from(1)) == (3000, 1480)
    rig.report(1, 1700, mode=Mode.OS)
    assert (rig.authorise(1, 3000, on_sight=True), rig.on_sight_from(1)) == (3000, None)


@requirement("MA-3")
def test_a_wagon_inside_the_confidence_interval_is_an_obstruction(rig):
    rig.park(1, 1030, 20)
    rig.start(2, 1000, 200, doubt_m=50)
    assert rig.authorise(2) < 1000


@requirement("TrackStatus-26")
def test_new_unknown_track_cuts_an_authority_back(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 3000)
    rig.alerts()
    rig.dispatcher.add_unknown(*rig.span(2000, 2100), sweepable=False)
    assert (rig.end(1), rig.alerts()) == (1980, ["TrackStatus-26"])


@requirement("MA-8", "TrainLoc-12")
def test_a_train_that_appears_on_reserved_track_restricts_the_authority(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 3000)
    rig.start(2, 2000, 200)
    assert (rig.end(1), rig.authorise(1, 3000)) == (1775, 1775)


@requirement("Reserved-9", "Reserved-10")
def test_track_is_released_only_when_the_train_has_acknowledged(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 3000)
    assert (rig.authorise(1, 2000), rig.reserved(1)) == (2000, (1005, 3020))
    rig.trackside.acknowledge(1)
    rig.dispatcher.withdraw_authority(1)
    assert (rig.end(1), rig.reserved(1)) == (None, (1005, 2020))
    rig.trackside.acknowledge(1)
    assert rig.reserved(1) is None


@requirement("MA-4")
def test_small_extensions_wait_unless_they_complete_the_route(make):
    rig = make(min_extension_m=100)
    rig.start(1, 2000, 200)
    rig.start(2, 1000, 200)
    ends_m = []
    for front_m in (2000, 2099, 2100, 2150):
        rig.report(1, front_m)
        ends_m.append(rig.authorise(2, 1900))
    assert ends_m == [1775, 1775, 1875, 1900]


@requirement("MA-9")
@pytest.mark.parametrize(("needed", "end_m"), [(False, 2000), (True, None)])
def test_the_first_authority_without_integrity(make, needed, end_m):
    rig = make(first_authority_needs_integrity=needed)
    rig.start(1, 1000, 200, confirm=False)
    assert rig.authorise(1, 2000) == end_m
    rig.report(1, 1000)
    assert rig.authorise(1, 2000) == 2000


@pytest.mark.parametrize(("variant", "end_m"), [(Variant.FMB, 1485), (Variant.FVB, 1580)])
def test_an_authority_has_a_greatest_length(make, variant, end_m):
    rig = make(variant=variant, max_authority_m=500)
    rig.start(1, 1000, 200)
    assert rig.authorise(1) == end_m


@requirement("EoAExclusionArea-1", "EoAExclusionArea-4")
def test_a_train_passes_exclusion_areas_only_if_all_of_it_gets_through(rig):
    rig.dispatcher.add_zone(*rig.span(1500, 1600))
    rig.dispatcher.add_zone(*rig.span(1700, 1800))
    rig.start(1, 1000, 200)
    assert [rig.authorise(1, limit_m) for limit_m in (1550, 1750, 2019, 2020)] == [1500, 1500, 1500, 2020]


@requirement("EoAExclusionArea-2", "EoAExclusionArea-3")
def test_an_exclusion_area_is_activated_only_where_no_train_stops(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 1500)
    with pytest.raises(RefusedError, match="train 1 is in the area"):
        rig.dispatcher.add_zone(*rig.span(900, 1100))
    with pytest.raises(RefusedError, match="ends in the area"):
        rig.dispatcher.add_zone(*rig.span(1400, 1600))
    zone = rig.dispatcher.add_zone(*rig.span(2000, 2100))
    assert rig.authorise(1, 2050) == 2000
    rig.dispatcher.remove_zone(zone)
    assert rig.authorise(1, 2050) == 2050

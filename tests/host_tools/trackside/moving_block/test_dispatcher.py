import pytest

from oti_host._formats.errors import InputError
from oti_host._trackside.line import Line
from oti_host._trackside.moving_block import MovingBlock, RefusedError, Settings, Variant
from support.moving_block import requirement


@requirement("TrackInit-1", "TrackInit-3", "TrackInit-4", "TrackInit-5")
def test_nothing_moves_until_the_dispatcher_completes_initialisation(make):
    rig = make(initialise=False)
    assert rig.track() == "unknown 0-4000"
    rig.start(1, 1000, 200)
    rig.start(2, 3000)
    rig.dispatcher.add_unknown(*rig.span(2000, 2100))
    assert (rig.authorise(1, on_sight=True), rig.reserved(1)) == (None, None)
    with pytest.raises(RefusedError, match="train 2 has not given its position and length"):
        rig.dispatcher.complete_initialisation()
    rig.length(2, 100)
    rig.dispatcher.complete_initialisation()
    assert rig.track() == "occupied 795-1005, unknown 2000-2100, unknown 2895-3005"
    assert rig.authorise(1) == 1980


@requirement("TrackInit-1", "TrackInit-4")
def test_initialisation_does_not_free_a_section_that_is_not_known_to_be_clear(make):
    rig = make(initialise=False, variant=Variant.FMB_TTD)
    rig.clear(0, 2, 3, 4, 5, 6)
    rig.occupy(1)
    rig.causes()
    rig.dispatcher.complete_initialisation()
    assert (rig.track(), rig.causes()) == ("unknown 500-1000, unknown 3500-4000", [])
    rig.clear(7)
    assert rig.track() == "unknown 500-1000"


@requirement("TrackInit-2", "TrackInit-4", "Reserved-12")
def test_a_restart_takes_up_areas_lengths_and_reserved_track(make):
    old = make()
    old.park(2, 3500, 100)
    old.start(1, 1000, 200)
    old.authorise(1, 2000)
    stored = old.dispatcher.store()
    rig = make(initialise=False)
    with pytest.raises(RefusedError, match="too old"):
        rig.dispatcher.restore(stored, 60_001)
    rig.dispatcher.restore(stored, 60_000)
    assert rig.records() == [(795, 2020, 200), (3395, 3505, 100)]
    rig.start(1, 1800, 200)
    assert (rig.track(), rig.authorise(1)) == ("occupied 1595-1805, unknown 3395-3505", 3375)
    with pytest.raises(RefusedError, match="before any train"):
        rig.dispatcher.restore(stored, 0)


@requirement("TrackStatus-22", "TrackStatus-23")
@pytest.mark.parametrize(("sweepable", "left"), [(True, ""), (False, "unknown 1200-1300, ")])
def test_only_a_sweepable_area_is_swept(rig, sweepable, left):
    rig.dispatcher.add_unknown(*rig.span(1200, 1300), sweepable=sweepable)
    rig.start(1, 1000, 200)
    rig.report(1, 2000)
    assert rig.track() == left + "occupied 1795-2005"


@requirement("TrackStatus-24")
def test_the_dispatcher_extends_reduces_and_removes_an_area(rig):
    number = rig.dispatcher.add_unknown(*rig.span(1200, 1300))
    rig.dispatcher.resize_unknown(number, *rig.span(1250, 1400))
    assert rig.track() == "unknown 1250-1400"
    rig.dispatcher.resize_unknown(number, *rig.span(1250, 1255))
    rig.dispatcher.remove_unknown(rig.dispatcher.add_unknown(0, 3, sweepable=False))
    assert rig.track() == ""


@requirement("TrackStatus-24")
def test_recorded_vehicles_are_removed_only_after_a_check(rig):
    rig.start(1, 1000, 200)
    number = rig.dispatcher.areas()[0].number
    with pytest.raises(RefusedError, match="train in session"):
        rig.dispatcher.remove_unknown(number, checked_empty=True)
    rig.finish(1, 1000)
    with pytest.raises(RefusedError, match="200 m of vehicles"):
        rig.dispatcher.remove_unknown(number)
    with pytest.raises(RefusedError, match="200 m of vehicles"):
        rig.dispatcher.resize_unknown(number, *rig.span(900, 1200))
    rig.dispatcher.remove_unknown(number, checked_empty=True)
    assert rig.track() == ""


@requirement("TrackStatus-22")
@pytest.mark.parametrize("span", [(100, 105), (200, 100), (5000, 6000), (0, float("inf")), (float("nan"), 9)])
def test_an_impossible_area_is_refused(rig, span):
    with pytest.raises(RefusedError):
        rig.dispatcher.add_unknown(*span)
    assert rig.track() == ""


@pytest.mark.parametrize(
    "settings",
    [
        {"margin_m": -1},
        {"margin_m": float("nan")},
        {"max_authority_m": 10},
        {"mute_ms": 300_000},
        {"synchronisation_ms": 0},
        {"undetected": frozenset({1})},
    ],
)
def test_impossible_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        MovingBlock(Line([[100]]), Settings(**settings))

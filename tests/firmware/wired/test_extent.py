import pytest

from oti.wired.extent import Extent
from support.rig import WRAP


@pytest.mark.parametrize(("count", "fits"), [(0, False), (2, False), (3, True), (255, True)])
def test_an_end_fits_only_beyond_every_unit_that_was_heard_of(count, fits):
    extent = Extent()
    assert [extent.reaches(each) for each in (3, 1)] == [True, True]
    assert extent.ends(count, 0) == fits


def test_a_new_extent_takes_all_that_a_frame_can_say():
    assert Extent().ends(0, 0)
    assert Extent().reaches(256)


@pytest.mark.parametrize("settle", [Extent.ends, Extent.inaugurate])
def test_an_end_is_final_and_news_that_does_not_fit_changes_nothing(settle):
    extent = Extent()
    settle(extent, 2, 0)
    assert [extent.reaches(count) for count in (3, 2, 1)] == [False, True, True]
    assert [extent.ends(count, 0) for count in (1, 3, 2)] == [False, False, True]


def test_any_units_fit_until_the_inauguration():
    extent = Extent()
    assert extent.has_units(7)
    extent.inaugurate(0, 0)
    assert [extent.has_units(digest) for digest in (0, 7)] == [True, False]


def test_an_end_vouches_from_the_first_time_that_it_gave():
    extent = Extent()
    assert not extent.unchanged_for(0, 0)
    extent.ends(1, WRAP - 100)
    extent.ends(1, 50)
    assert [extent.unchanged_for(100, age_ms) for age_ms in (200, 201)] == [True, False]

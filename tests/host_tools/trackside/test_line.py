import math

import pytest

from oti_host._formats.errors import InputError
from oti_host._trackside.line import BaliseGroup, Direction, Line

LINE = Line([[100, 200], [300]])


def test_sections_are_named_as_in_the_specification():
    assert [vss.name for vss in LINE.vss] == ["11", "12", "21"]
    assert [(ttd.name, ttd.start_m, ttd.end_m) for ttd in LINE.ttd] == [("10", 0, 300), ("20", 300, 600)]
    assert len({vss.name for vss in Line([[50] * 12] * 12).vss}) == 144


def test_places_on_borders_and_beyond_the_line():
    assert [LINE.vss_at(place_m) for place_m in (-1, 0, 100, 599, 600)] == [-1, 0, 1, 2, 3]
    assert [LINE.vss_at(place_m, Direction.DOWN) for place_m in (0, 100, 600, 601)] == [-1, 0, 2, 3]
    assert list(LINE.vss_under(300, 100)) == [1]
    assert list(LINE.ttd_under(-50, 301)) == [0, 1]
    assert not LINE.ttd_under(600, 700)


def test_last_group_passed():
    assert LINE.last_group_passed(150, Direction.UP).place_m == 100
    assert LINE.last_group_passed(150, Direction.DOWN).place_m == 300
    assert LINE.last_group_passed(-1, Direction.UP) is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([],), "at least one TTD"),
        (([[1], []],), "at least one VSS"),
        (([[1], [0]],), "TTD number 2"),
        (([[math.nan]],), "TTD number 1"),
        (([[1] * 1001] * 100,), "over 100000"),
        (([[1]], [BaliseGroup(4, 0), BaliseGroup(4, 1)]), "number 4"),
    ],
)
def test_a_bad_line_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Line(*arguments)

import pytest

from oti.length import FRONT, REAR, Length
from oti.wired import composition


def summed(*consists):
    length = Length()
    for each in consists:
        length.add(*each)
    return length


@pytest.mark.parametrize(
    ("length_mm", "tolerance_mm", "span_m"),
    [
        (0, 0, (0, 0, 0)),
        (1000, 0, (1, 1, 1)),
        (1001, 2, (2, 0, 2)),
        (500, 1499, (2, 0, 1)),
        (999, 0, (1, 0, 1)),
    ],
)
def test_only_the_minimum_is_rounded_down_and_it_is_never_negative(length_mm, tolerance_mm, span_m):
    length = summed((FRONT, length_mm, tolerance_mm, 4))
    assert (length.span_m(FRONT), length.span_m(REAR)) == (span_m, (0, 0, 0))


def test_an_objection_gives_the_figure():
    assert summed((FRONT, 4_075_000, 20_000, 4)).objection() == ""
    assert summed((FRONT, 1, 10_000, 4), (FRONT, 1, 10_001, 4)).objection() == (
        "why=tolerance_too_large tolerance_mm=20001"
    )
    assert summed((FRONT, 4_000_000, 0, 4), (REAR, 95_001, 0, 4)).objection() == "why=too_long total_m=4096"


def test_a_composition_comes_back_from_flash_whole_or_not_at_all():
    length = summed((FRONT, 70_000, 100, 3), (REAR, 50_000, 200, 4))
    data = composition.Composition([5, 122], [2**30 - 1, 77], 1, length).pack()
    read = composition.unpack(data)
    assert (read.counts, read.digests, read.head) == ([5, 122], [2**30 - 1, 77], 1)
    assert vars(read.length) == {"length_mm": [70_000, 50_000], "tolerance_mm": [100, 200], "sil": 3}
    assert composition.unpack(data[:-1]) is composition.unpack(data + b"\0") is None

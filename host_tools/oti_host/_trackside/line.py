"""A plain line: one track without points, used in both directions.

A place is given in metres from the line's start. Sections are numbered from 0 in the direction UP.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from oti_host._formats.errors import InputError

MAX_VSS = 100_000


class Direction(IntEnum):
    """The value is the sign of a step: `place_m + direction * 10` is 10 m in advance."""

    UP = 1
    DOWN = -1

    @property
    def opposite(self) -> "Direction":
        return Direction(-self)


@dataclass(frozen=True, slots=True)
class Section:
    """A virtual sub-section (VSS) or a section of trackside train detection (TTD)."""

    name: str
    start_m: float
    end_m: float

    def entry_m(self, direction: Direction) -> float:
        return self.start_m if direction is Direction.UP else self.end_m

    def exit_m(self, direction: Direction) -> float:
        return self.end_m if direction is Direction.UP else self.start_m


@dataclass(frozen=True, slots=True)
class BaliseGroup:
    """A reference for position reports. It may lie beyond either end, for trains that enter."""

    nid: int
    place_m: float
    nominal: Direction = Direction.UP


class Line:
    """`Line([[200, 200], [300]])` has two TTD: 10 with VSS 11 and 12, and 20 with VSS 21.

    Where a TTD has over nine VSS, all VSS are named with a dot instead: 1.1, 1.2 and so on.
    Without `balise_groups`, a group lies on every VSS border, numbered from 0.
    """

    def __init__(
        self, vss_lengths_m: Sequence[Sequence[float]], balise_groups: Iterable[BaliseGroup] | None = None
    ) -> None:
        _check_lengths(vss_lengths_m)
        dot = "." if max(map(len, vss_lengths_m)) > 9 else ""
        self.vss: list[Section] = []
        self.ttd: list[Section] = []
        self.ttd_of: list[int] = []  # by VSS
        self.vss_of: list[range] = []  # by TTD
        self._borders_m = borders = [0.0]
        for ttd, lengths_m in enumerate(vss_lengths_m):
            first = len(self.vss)
            for number, length_m in enumerate(lengths_m, 1):
                borders.append(borders[-1] + length_m)
                self.vss.append(Section(f"{ttd + 1}{dot}{number}", borders[-2], borders[-1]))
                self.ttd_of.append(ttd)
            self.ttd.append(Section(f"{ttd + 1}{dot}0", borders[first], borders[-1]))
            self.vss_of.append(range(first, len(self.vss)))
        self.length_m = borders[-1]

        if balise_groups is None:
            balise_groups = (BaliseGroup(nid, place_m) for nid, place_m in enumerate(borders))
        self.balise_groups: dict[int, BaliseGroup] = {}
        for group in balise_groups:
            if self.balise_groups.setdefault(group.nid, group) is not group:
                raise InputError(f"line: two balise groups have the number {group.nid}")
        self._groups = sorted(self.balise_groups.values(), key=lambda group: group.place_m)

    def vss_at(self, place_m: float, on_border: Direction = Direction.UP) -> int:
        """The VSS at a place: -1 before the line and `len(vss)` beyond it.

        A place exactly on a border belongs to the VSS on the side `on_border`.
        """
        bisect = bisect_right if on_border is Direction.UP else bisect_left
        return bisect(self._borders_m, place_m) - 1

    def vss_under(self, one_end_m: float, other_end_m: float) -> range:
        """The VSS that a stretch overlaps. To touch a border is not to overlap."""
        first = self.vss_at(min(one_end_m, other_end_m), Direction.UP)
        last = self.vss_at(max(one_end_m, other_end_m), Direction.DOWN)
        return range(max(first, 0), min(last + 1, len(self.vss)))

    def ttd_under(self, one_end_m: float, other_end_m: float) -> range:
        under = self.vss_under(one_end_m, other_end_m)
        return range(self.ttd_of[under[0]], self.ttd_of[under[-1]] + 1) if under else range(0)

    def last_group_passed(self, place_m: float, direction: Direction) -> BaliseGroup | None:
        """The nearest balise group at or in rear of a place: the LRBG of a train that ran there."""
        if direction is Direction.UP:
            index = bisect_right(self._groups, place_m, key=lambda group: group.place_m) - 1
        else:
            index = bisect_left(self._groups, place_m, key=lambda group: group.place_m)
        return self._groups[index] if 0 <= index < len(self._groups) else None


def _check_lengths(vss_lengths_m: Sequence[Sequence[float]]) -> None:
    if not vss_lengths_m or not all(vss_lengths_m):
        raise InputError("line: needs at least one TTD, and each TTD at least one VSS")
    if sum(map(len, vss_lengths_m)) > MAX_VSS:
        raise InputError(f"line: has over {MAX_VSS} VSS")
    for ttd, lengths_m in enumerate(vss_lengths_m, 1):
        if not all(0 < length_m < math.inf for length_m in lengths_m):
            raise InputError(f"line: TTD number {ttd} has a VSS whose length is not a positive number")

"""Stretches of track, and an index of them whose cost does not depend on the line's length."""

import math
from collections.abc import Hashable, Iterator
from typing import Generic, NamedTuple, TypeVar

from oti_host._trackside.line import Direction

Item = TypeVar("Item", bound=Hashable)
_SMALLEST_CELL_M = 1024


class Span(NamedTuple):
    start_m: float
    end_m: float  # not less than start_m

    @staticmethod
    def between(one_m: float, other_m: float) -> "Span":
        return Span(one_m, other_m) if one_m <= other_m else Span(other_m, one_m)

    @property
    def length_m(self) -> float:
        return self.end_m - self.start_m

    def rear_m(self, direction: Direction) -> float:
        return self.start_m if direction is Direction.UP else self.end_m

    def front_m(self, direction: Direction) -> float:
        return self.end_m if direction is Direction.UP else self.start_m

    def overlaps(self, other: "Span") -> bool:
        """To touch is not to overlap."""
        return self.start_m < other.end_m and other.start_m < self.end_m

    def hull(self, other: "Span") -> "Span":
        return Span(min(self.start_m, other.start_m), max(self.end_m, other.end_m))

    def widened(self, by_m: float) -> "Span":
        return Span(self.start_m - by_m, self.end_m + by_m)

    def without(self, other: "Span") -> list["Span"]:
        before = Span(self.start_m, min(self.end_m, other.start_m))
        beyond = Span(max(self.start_m, other.end_m), self.end_m)
        return [part for part in (before, beyond) if part.length_m > 0]


def furthest(direction: Direction, *places_m: float) -> float:
    return max(places_m) if direction is Direction.UP else min(places_m)


def nearest(direction: Direction, *places_m: float) -> float:
    return min(places_m) if direction is Direction.UP else max(places_m)


class SpanIndex(Generic[Item]):
    """Grids of several cell sizes. An item goes in the finest where it lies in at most two cells."""

    def __init__(self) -> None:
        self.spans: dict[Item, Span] = {}
        self._grids: dict[int, dict[int, dict[Item, None]]] = {}  # dicts, for a repeatable order

    def put(self, item: Item, span: Span) -> None:
        self.discard(item)
        self.spans[item] = span
        size_m = _cell_size_m(span)
        grid = self._grids.setdefault(size_m, {})
        for cell in _cells(span, size_m):
            grid.setdefault(cell, {})[item] = None

    def discard(self, item: Item) -> None:
        if (span := self.spans.pop(item, None)) is None:
            return
        size_m = _cell_size_m(span)
        grid = self._grids[size_m]
        for cell in _cells(span, size_m):
            del grid[cell][item]
            if not grid[cell]:
                del grid[cell]
        if not grid:
            del self._grids[size_m]

    def overlapping(self, span: Span) -> list[Item]:
        return [item for item in dict.fromkeys(self._near(span)) if self.spans[item].overlaps(span)]

    def _near(self, span: Span) -> Iterator[Item]:
        for size_m, grid in self._grids.items():
            for cell in _cells(span, size_m):
                yield from grid.get(cell, ())


def _cell_size_m(span: Span) -> int:
    size_m = _SMALLEST_CELL_M
    while size_m < span.length_m:
        size_m *= 8
    return size_m


def _cells(span: Span, size_m: int) -> range:
    return range(math.floor(span.start_m / size_m), math.floor(span.end_m / size_m) + 1)

"""Sets of times. Every rule of the judge says that one such set lies within another."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Value = TypeVar("_Value")

FOREVER = math.inf


class Spans:
    """A union of half-open spans [start, end), in ms."""

    __slots__ = ("_spans",)

    def __init__(self, spans: Iterable[tuple[float, float]] = ()) -> None:
        merged: list[tuple[float, float]] = []
        for start, end in sorted(spans):
            if start >= end:
                continue
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        self._spans = merged

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return iter(self._spans)

    def __bool__(self) -> bool:
        return bool(self._spans)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans(self._spans + other._spans)

    def __and__(self, other: "Spans") -> "Spans":
        both, mine, theirs, i, j = [], self._spans, other._spans, 0, 0
        while i < len(mine) and j < len(theirs):
            both.append((max(mine[i][0], theirs[j][0]), min(mine[i][1], theirs[j][1])))
            if mine[i][1] < theirs[j][1]:
                i += 1
            else:
                j += 1
        return Spans(both)

    def __invert__(self) -> "Spans":
        edges = [-FOREVER, *(edge for span in self._spans for edge in span), FOREVER]
        return Spans(zip(edges[::2], edges[1::2], strict=True))

    def __sub__(self, other: "Spans") -> "Spans":
        return self & ~other

    def held_for(self, duration_ms: float) -> "Spans":
        """The times at which this has been true without a break for `duration_ms`."""
        return Spans((start + duration_ms, end) for start, end in self._spans)

    def lingering(self, duration_ms: float) -> "Spans":
        """The times at which this is true, or was within the last `duration_ms`."""
        return Spans((start, end + duration_ms) for start, end in self._spans)

    def first(self, from_ms: float = -FOREVER) -> float:
        """The earliest time in the set from `from_ms` on, or FOREVER."""
        index = bisect_right(self._spans, from_ms, key=lambda span: span[1])
        return max(from_ms, self._spans[index][0]) if index < len(self._spans) else FOREVER

    def around(self, t_ms: float) -> tuple[float, float] | None:
        """The span that holds this time."""
        index = bisect_right(self._spans, t_ms, key=lambda span: span[1])
        return self._spans[index] if index < len(self._spans) and self._spans[index][0] <= t_ms else None

    def covers(self, start_ms: float, end_ms: float) -> bool:
        found = self.around(start_ms)
        return found is not None and found[1] >= end_ms


def span(start_ms: float, end_ms: float = FOREVER) -> Spans:
    return Spans([(start_ms, end_ms)])


def union(many: Iterable[Spans]) -> Spans:
    return Spans(each for spans in many for each in spans)


def spans_by_value(changes: Iterable[tuple[float, Iterable[_Value]]]) -> dict[_Value, Spans]:
    """When each value holds, from a list of the times at which the values change."""
    found: dict[_Value, list[tuple[float, float]]] = {}
    steps = list(changes)
    for index, (start, values) in enumerate(steps):
        end = steps[index + 1][0] if index + 1 < len(steps) else FOREVER
        for value in values:
            found.setdefault(value, []).append((start, end))
    return {value: Spans(spans) for value, spans in found.items()}


NEVER = Spans()

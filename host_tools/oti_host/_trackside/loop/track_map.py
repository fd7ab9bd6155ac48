"""The state of all track over time, rebuilt from a trackside's changes alone."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from oti_host._trackside.interface import Change, State, Stretch


@dataclass(frozen=True, slots=True)
class Patch:
    """A rectangle of the time and distance diagram."""

    from_ms: int
    to_ms: int
    start_m: float
    end_m: float
    state: State
    cause: str
    section: str | None


class TrackMap:
    def __init__(self, length_m: float) -> None:
        self._borders_m = [0.0, length_m]
        self._latest = [Change(0, 0, length_m, State.UNKNOWN, "start-up")]  # between each two borders
        self._past: list[Patch] = []

    def apply(self, change: Change) -> None:
        first, last = self._split(change.start_m), self._split(change.end_m)
        self._past += self._patches(range(first, last), change.t_ms)
        self._latest[first:last] = [change]
        del self._borders_m[first + 1 : last]

    def under(self, low_m: float, high_m: float) -> Iterator[Stretch]:
        """The whole of each stretch that overlaps these places."""
        borders_m = self._borders_m
        last = min(bisect_left(borders_m, high_m), len(self._latest))
        for index in range(max(bisect_right(borders_m, low_m) - 1, 0), last):
            yield Stretch(borders_m[index], borders_m[index + 1], self._latest[index].state)

    def patches(self, end_ms: int) -> list[Patch]:
        return [*self._past, *self._patches(range(len(self._latest)), end_ms)]

    def _patches(self, indexes: Iterable[int], to_ms: int) -> Iterator[Patch]:
        for index in indexes:
            since, (start_m, end_m) = self._latest[index], self._borders_m[index : index + 2]
            if since.t_ms < to_ms:
                yield Patch(since.t_ms, to_ms, start_m, end_m, since.state, since.cause, since.section)

    def _split(self, place_m: float) -> int:
        index = bisect_left(self._borders_m, place_m)
        if self._borders_m[index] != place_m:
            self._borders_m.insert(index, place_m)
            self._latest.insert(index, self._latest[index - 1])
        return index

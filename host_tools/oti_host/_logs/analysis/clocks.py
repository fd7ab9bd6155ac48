"""Maps one boot's clock to another clock, from instants that both have seen."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable

MAX_DRIFT = 200e-6  # between two crystals of 100 ppm each
_WANDER, _JITTER_MS = 20e-6, 40  # what is left of it once it has been measured
_MAX_PAIRS = 256
_MIN_SPAN_FOR_DRIFT_MS = 60_000


class Pairs:
    """Instants on two clocks, thinned evenly to a bounded number. Of near ones the least delayed stays."""

    def __init__(self, error_ms: float = 0) -> None:
        self.error_ms = error_ms
        self._width_ms = 2000
        self._pairs: dict[int, tuple[float, float]] = {}

    def add(self, own_ms: float, other_ms: float) -> None:
        slot = int(own_ms // self._width_ms)
        kept = self._pairs.get(slot)
        if kept is None or other_ms - own_ms < kept[1] - kept[0]:
            self._pairs[slot] = (own_ms, other_ms)
        if len(self._pairs) > _MAX_PAIRS:
            pairs, self._pairs = self._pairs, {}
            self._width_ms *= 2
            for pair in pairs.values():
                self.add(*pair)

    def sorted(self) -> list[tuple[float, float]]:
        return sorted(self._pairs.values())


class Clock:
    """Straight lines between the pairs, so it follows a drift that changes with temperature.

    Its rate stays within `max_drift` of the other clock's. A pair that would need more was seen late.
    """

    def __init__(self, pairs: Iterable[tuple[float, float]], max_drift: float = 0.01) -> None:
        known = sorted(dict(pairs).items())
        times = self._times = array("d", [own_ms for own_ms, _ in known])
        offsets = self._offsets = array("d", [other_ms - own_ms for own_ms, other_ms in known])
        for i in range(1, len(times)):
            offsets[i] = min(offsets[i], offsets[i - 1] + max_drift * (times[i] - times[i - 1]))
        for i in reversed(range(len(times) - 1)):
            offsets[i] = min(offsets[i], offsets[i + 1] + max_drift * (times[i + 1] - times[i]))
        span_ms = times[-1] - times[0]
        self.drift = (offsets[-1] - offsets[0]) / span_ms if span_ms >= _MIN_SPAN_FOR_DRIFT_MS else None
        self._slope = max(-MAX_DRIFT, min(MAX_DRIFT, self.drift or 0))
        self.shift_ms = 0.0

    def __call__(self, own_ms: float) -> float:
        times, offsets = self._times, self._offsets
        after = bisect_right(times, own_ms)
        before = max(after - 1, 0)
        slope = self._slope
        if 0 < after < len(times):
            slope = (offsets[after] - offsets[before]) / (times[after] - times[before])
        return own_ms + offsets[before] + slope * (own_ms - times[before]) + self.shift_ms

    def blind_ms(self, span_ms: float) -> float:
        """How far off it may run before the first pair and after the last, in a log of that length."""
        first_ms, last_ms = self._times[0], self._times[-1]
        drift = (
            MAX_DRIFT if self.drift is None else min(MAX_DRIFT, _WANDER + _JITTER_MS / (last_ms - first_ms))
        )
        return drift * max(first_ms, span_ms - last_ms, 0)

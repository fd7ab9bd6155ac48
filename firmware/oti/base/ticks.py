"""Time on a millisecond counter that wraps at 2^30, as `time.ticks_ms` does.

The logic keeps past instants and compares ages, `(now - then) & MASK`; it keeps no deadlines. Whoever
keeps an instant drops it once it has expired, so no age comes near the wrap.
"""

MASK = 0x3FFFFFFF
IDLE_MS = 1000  # the wait to ask for when nothing is due


class Cycle:
    """A fixed period that does not slip when a pass comes late."""

    def __init__(self, period_ms: int, now: int) -> None:
        self._period_ms = period_ms
        self._began = (now - period_ms) & MASK
        self.wait_ms = 0

    def due(self, now: int) -> int:
        """Return how many periods have begun since the last call, and set `wait_ms` to the next."""
        age = (now - self._began) & MASK
        late = age % self._period_ms
        self._began = (now - late) & MASK
        self.wait_ms = self._period_ms - late
        return age // self._period_ms

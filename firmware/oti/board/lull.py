"""Guesses when the OCN ports will be quiet for long enough to collect garbage.

In each cycle a challenge passes one way and its answer the other, so two gaps alternate, and the next is
as long as the last but one. A wrong guess only delays a frame.
"""

from oti.base.ticks import MASK

_BURST_MS = 3  # bytes closer together than this belong together
_NEEDED_MS = 25
_SILENT_MS = 250


class Lull:
    def __init__(self, now: int) -> None:
        self._heard_at = now
        self._last_gap_ms = self._next_gap_ms = 0

    def hear(self, now: int) -> None:
        gap_ms = (now - self._heard_at) & MASK
        self._heard_at = now
        if gap_ms > _BURST_MS:
            self._next_gap_ms, self._last_gap_ms = self._last_gap_ms, gap_ms

    def is_now(self, now: int) -> bool:
        quiet_ms = (now - self._heard_at) & MASK
        return _BURST_MS < quiet_ms <= self._next_gap_ms - _NEEDED_MS or quiet_ms > _SILENT_MS

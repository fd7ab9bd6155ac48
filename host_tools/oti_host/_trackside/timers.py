"""Named timers in simulated time. No operation looks at timers other than its own."""

import heapq
from collections.abc import Hashable, Iterator
from itertools import count
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)


class Timers(Generic[Key]):
    def __init__(self) -> None:
        self.now_ms = 0
        self._serials = count()
        self._running: dict[Key, int] = {}
        self._due: list[tuple[int, int, Key]] = []  # a heap; entries of stopped timers stay until due

    def start(self, key: Key, duration_ms: int | None) -> None:
        """Start or restart a timer. With no duration it runs for ever."""
        self._running[key] = serial = next(self._serials)
        if duration_ms is not None:
            heapq.heappush(self._due, (self.now_ms + duration_ms, serial, key))

    def stop(self, key: Key) -> None:
        self._running.pop(key, None)

    def running(self, key: Key) -> bool:
        return key in self._running

    def advance(self, now_ms: int) -> Iterator[Key]:
        """Yield each timer that expires up to and at `now_ms`: by time, then in the order started.

        While the caller handles one, `self.now_ms` is its time of expiry, and timers may start and stop.
        """
        if now_ms < self.now_ms:
            raise ValueError(f"time cannot go back from {self.now_ms} ms to {now_ms} ms")
        while self._due and self._due[0][0] <= now_ms:
            due_ms, serial, key = heapq.heappop(self._due)
            if self._running.get(key) == serial:
                del self._running[key]
                self.now_ms = due_ms
                yield key
        self.now_ms = now_ms

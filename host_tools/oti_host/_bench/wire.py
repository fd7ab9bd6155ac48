"""One direction of a serial link: every byte takes its time, and a break cuts a frame where it falls."""

import math
import random
from bisect import bisect_left
from collections import deque
from collections.abc import Callable

from oti_host._bench.agenda import Agenda

BYTE_MS = 10 / 115.2  # 8N1 at 115200 baud
HOP_MS = 5.0  # what a unit is charged for handling an OCN frame

Bytes = bytes | bytearray

_REPLAY_FRAMES = 10_000
_REPLAY_FROM_MS = 1000  # a replay begins with the traffic that looks most like the present


class Wire:
    def __init__(self, agenda: Agenda, deliver: Callable[[Bytes], None], latency_ms: float = 0) -> None:
        self._agenda, self._deliver, self._latency_ms = agenda, deliver, latency_ms
        self._connected = True
        self._free_ms = 0.0
        self._broken_ms = -1.0
        self._drops: list[tuple[float, float, random.Random]] = []
        self._history: deque[tuple[float, Bytes]] | None = None
        self._replaying = False

    def send(self, data: Bytes) -> None:
        if not self._connected or self._replaying:
            return
        now_ms = self._agenda.now_ms
        start_ms = self._free_ms if self._free_ms > now_ms else now_ms
        self._free_ms = start_ms + len(data) * BYTE_MS
        self._agenda.at(self._free_ms + self._latency_ms, self._arrive, (now_ms, start_ms, data))

    def connect(self, connected: bool) -> None:
        if self._connected and not connected:
            self.interrupt()
        self._connected = connected

    def interrupt(self) -> None:
        """Lose whatever has not left yet."""
        self._broken_ms = self._free_ms = self._agenda.now_ms

    def drop_frames(self, rate: float, until_ms: float, chance: random.Random) -> None:
        self._drops.append((until_ms, rate, chance))

    def remember(self, frames: int = _REPLAY_FRAMES) -> None:
        """Keep the traffic from now on, for `replay`."""
        self._history = deque(maxlen=frames)

    def replay(self) -> None:
        """From now on the receiver hears the earlier traffic at its own pace, over and over."""
        if self._replaying:
            return
        self._replaying = True
        self.interrupt()
        frames, self._history = list(self._history or ()), None
        if frames:
            first = bisect_left(frames, self._agenda.now_ms - _REPLAY_FROM_MS, key=lambda frame: frame[0])
            self._agenda.at(
                self._agenda.now_ms + self._latency_ms, self._repeat, (frames, first % len(frames))
            )

    def _repeat(self, place: tuple[list[tuple[float, Bytes]], int]) -> None:
        frames, index = place
        following = (index + 1) % len(frames)
        pause_ms = frames[following][0] - frames[index][0] if following else 100
        self._agenda.at(self._agenda.now_ms + pause_ms, self._repeat, (frames, following))
        self._deliver(frames[index][1])

    def _arrive(self, frame: tuple[float, float, Bytes]) -> None:
        sent_ms, start_ms, data = frame
        if self._broken_ms >= sent_ms:
            data = data[: max(0, math.floor((self._broken_ms - start_ms) / BYTE_MS))]
        if self._drops and self._is_dropped(start_ms):
            return
        if self._history is not None:
            self._history.append((start_ms, data))
        self._deliver(data)

    def _is_dropped(self, start_ms: float) -> bool:
        self._drops = [drop for drop in self._drops if start_ms < drop[0]]
        return any(chance.random() < rate for _, rate, chance in self._drops)

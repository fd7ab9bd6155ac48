"""One direction of a serial link: every byte takes its time, and a break cuts a frame where it falls."""

import math
import random
from bisect import bisect_left
from collections import deque
from collections.abc import Callable

from oti_host._bench.sim.agenda import Agenda
from oti_host._bench.sim.frame_faults import Bytes, Fault, dropping

BYTE_MS = 10 / 115.2  # 8N1 at 115200 baud
HOP_MS = 5.0  # what a unit is charged for handling an OCN frame

_REPLAY_FRAMES = 10_000
_REPLAY_FROM_MS = 1000  # a replay begins with the traffic that looks most like the present
_LOOP_PAUSE_MS = 100
_NOISE_GAP_MS = 20
_PAUSE_MS = 140  # just under the shortest link timeout

Traffic = list[tuple[float, Bytes]]


class Wire:
    def __init__(self, agenda: Agenda, deliver: Callable[[Bytes], None], latency_ms: float = 0) -> None:
        self._agenda, self._receive, self._latency_ms = agenda, deliver, latency_ms
        self._arrived_ms = 0.0
        self._pauses: deque[tuple[float, float]] = deque(maxlen=_REPLAY_FRAMES)
        self._connected = True
        self._free_ms = 0.0
        self._broken_ms = -1.0
        self._faults: list[tuple[float, Fault]] = []  # each with its end
        self._mirror: Wire | None = None
        self._mirror_until_ms = 0.0
        self._history: deque[tuple[float, Bytes]] | None = None
        self._replay_until_ms = 0.0

    def send(self, data: Bytes) -> None:
        now_ms = self._agenda.now_ms
        if self._mirror and now_ms < self._mirror_until_ms:
            self._agenda.at(now_ms + len(data) * BYTE_MS + self._latency_ms, self._mirror._deliver, data)
        if not self._connected or now_ms < self._replay_until_ms:
            return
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
        self.disturb(dropping(rate, chance), until_ms)

    def disturb(self, fault: Fault, until_ms: float) -> None:
        self._faults.append((until_ms, fault))

    def reflect(self, back: "Wire", until_ms: float) -> None:
        """The sender hears its own frames on the wire `back`, whether or not the cable is whole."""
        self._mirror, self._mirror_until_ms = back, max(until_ms, self._mirror_until_ms)

    def add_noise(self, until_ms: float, chance: random.Random) -> None:
        """The receiver picks up random bytes, whether or not the cable is whole."""

        def crackle(_: None) -> None:
            if self._agenda.now_ms < until_ms:
                self._deliver(chance.randbytes(chance.randint(1, 200)))
                self._agenda.at(self._agenda.now_ms + chance.uniform(1, 2 * _NOISE_GAP_MS), crackle)

        crackle(None)

    def play(self, frames: Traffic, first: int, until_ms: Callable[[], float]) -> None:
        """The receiver hears these frames at their own pace, over and over."""

        def repeat(index: int) -> None:
            if self._agenda.now_ms < until_ms():
                following = (index + 1) % len(frames)
                pause_ms = frames[following][0] - frames[index][0] if following else _LOOP_PAUSE_MS
                self._agenda.at(self._agenda.now_ms + max(0, pause_ms), repeat, following)
                self._deliver(frames[index][1])

        if frames:
            self._agenda.at(self._agenda.now_ms + self._latency_ms, repeat, first % len(frames))

    def remember(self, frames: int = _REPLAY_FRAMES) -> None:
        """Keep the traffic from now on, for `replay`."""
        self._history = deque(maxlen=frames)

    @property
    def remembered(self) -> Traffic:
        return list(self._history or ())

    def replay(self, until_ms: float = math.inf) -> None:
        """The receiver hears only the earlier traffic."""
        now_ms, before_ms = self._agenda.now_ms, self._replay_until_ms
        self._replay_until_ms = max(before_ms, until_ms)
        if before_ms <= now_ms:
            self.interrupt()
            frames = self.remembered
            first = bisect_left(frames, now_ms - _REPLAY_FROM_MS, key=lambda frame: frame[0])
            self.play(frames, first, lambda: self._replay_until_ms)

    @property
    def silences(self) -> list[tuple[float, float]]:
        """When the receiver had no byte for a while."""
        return [*self._pauses, (self._arrived_ms, self._agenda.now_ms)]

    def _deliver(self, data: Bytes) -> None:
        if data:
            now_ms = self._agenda.now_ms
            if now_ms - self._arrived_ms > _PAUSE_MS:
                self._pauses.append((self._arrived_ms, now_ms))
            self._arrived_ms = now_ms
        self._receive(data)

    def _arrive(self, frame: tuple[float, float, Bytes]) -> None:
        sent_ms, start_ms, data = frame
        if self._broken_ms >= sent_ms:
            data = data[: max(0, math.floor((self._broken_ms - start_ms) / BYTE_MS))]
        if self._faults:
            self._pass_faults(data, start_ms)
        elif self._history is None:
            self._deliver(data)
        else:
            self._hand_over(data, start_ms)

    def _pass_faults(self, data: Bytes, start_ms: float) -> None:
        frames: list[tuple[float, Bytes]] = [(0, data)]
        for until_ms, fault in self._faults:
            if start_ms < until_ms:
                # Delays do not add up, so no frame is later than the longest of them.
                frames = [(max(held, more), out) for held, each in frames for more, out in fault(each)]
            else:
                self._faults = [entry for entry in self._faults if start_ms < entry[0]]
        for held_ms, each in frames:
            if held_ms:
                # The worst case: what is held back still arrives after the link has parted.
                self._agenda.at(self._agenda.now_ms + held_ms, self._deliver, each)
            else:
                self._hand_over(each, start_ms)

    def _hand_over(self, data: Bytes, start_ms: float) -> None:
        if self._history is not None:
            self._history.append((start_ms, data))
        self._deliver(data)

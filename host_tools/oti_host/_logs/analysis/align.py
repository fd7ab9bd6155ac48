"""Puts every boot on one timeline, and says how sure each place is.

One boot is the reference. The others join it one at a time, the surest first, so each is tied to the
timeline by the best chain of anchors. Boots that nothing ties to it form a group of their own, which is
placed by the order of boots alone.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from oti_host._logs.analysis import anchors
from oti_host._logs.analysis.clocks import Clock, Pairs
from oti_host._logs.analysis.model import Boot
from oti_host._logs.analysis.store import Store

METHODS = {
    "reference": "is the reference",
    "sync": "by challenges that both logs name",
    "poll": "by radio polls that both logs name",
    "host": "by the host's time stamps",
    "count": "by counting challenges",
    "link": "by when a link came up",
    "none": "by the order of boots alone",
}
# Added to the error when choosing: all but `sync` and `poll` assume what the logs cannot check.
_DOUBT_MS = {"sync": 0, "poll": 0, "host": 100, "count": 100, "link": 1000}
_GUESSED_PAUSE_MS = 1000

# By unit: the times at which a run of the bench switched it off, or ended.
BenchEnds = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Timeline:
    clocks: dict[int, Clock]  # by boot
    start_ms: float | None  # the host's time at the timeline's zero, since 1970
    utc: bool


def align(store: Store, bench: BenchEnds | None = None) -> Timeline:
    """On the bench the stamps are exact, their zero is the timeline's, and no line is missing at the end."""
    hosts, utc = anchors.with_host(store)
    aligner = _Aligner(store.boots, anchors.between_boots(store), hosts)
    if bench:
        for index, host in hosts.items():
            boot = store.boots[index]
            last_ms = host.clock(boot.span_ms)
            end_ms = min((ms for ms in bench[boot.unit] if ms >= last_ms - 2), default=last_ms)
            boot.span_ms += max(round(end_ms - last_ms), 0)
            aligner.place(boot, host.clock, "host", 1, 0)
    aligner.run()
    origin_ms = 0 if bench else min(boot.start_ms for boot in store.boots)
    aligner.shift(store.boots, -origin_ms)
    return Timeline(aligner.clocks, origin_ms if hosts and not bench else None, utc)


class _Aligner:
    def __init__(
        self, boots: list[Boot], shared: anchors.Anchors, hosts: dict[int, anchors.HostClock]
    ) -> None:
        self._boots, self._shared, self._hosts = boots, shared, hosts
        self.clocks: dict[int, Clock] = {}
        self._errors: dict[int, float] = {}  # against the reference of the boot's group
        self._host_error_ms = 0.0
        self._edges: dict[int, list[tuple[str, int, Pairs, bool]]] = defaultdict(list)
        for (method, one, other), pairs in shared.items():
            self._edges[one].append((method, other, pairs, False))
            self._edges[other].append((method, one, pairs, True))
        in_order = sorted(boots, key=lambda boot: (boot.unit, boot.life, boot.number))
        successions = [(one, other) for one, other in pairwise(in_order) if one.unit == other.unit]
        self._before = {other: one for one, other in successions}
        self._after = dict(successions)
        for boot in self._after:
            boot.restarted = True

    def run(self) -> None:
        boots, group = self._boots, 0
        if self._hosts and not self.clocks:
            root = min((boots[index] for index in self._hosts), key=self._host_merit)
            self._host_error_ms = self._hosts[root.index].error_ms
            self.place(root, self._hosts[root.index].clock, "reference", 0, group)
            self._grow(root, [(self._host_cost(index), index, "host") for index in self._hosts])
        for first in sorted(boots, key=lambda boot: (boot.life, boot.number, not boot.led, -boot.span_ms)):
            if first.index in self.clocks:
                continue
            group += bool(self.clocks)
            members = self._reachable(first)
            root = max(members, key=lambda boot: (boot.span_ms * (1 + boot.led), -boot.index))
            self.place(root, Clock([(0, 0)]), "none" if group else "reference", 0, group)
            self._grow(root, [])
            self.shift(members, self._guess(members))
        self._check()

    def place(self, boot: Boot, clock: Clock, method: str, error_ms: float, group: int) -> None:
        self.clocks[boot.index], self._errors[boot.index] = clock, error_ms
        boot.method, boot.group = method, group
        boot.error_ms = None if method == "none" else error_ms
        boot.drift_ppm = None if clock.drift is None else -clock.drift * 1e6
        boot.start_ms, boot.end_ms = clock(0), clock(boot.span_ms)

    def shift(self, boots: list[Boot], by_ms: float) -> None:
        for boot in boots:
            self.clocks[boot.index].shift_ms += by_ms
            boot.start_ms += by_ms
            boot.end_ms += by_ms

    def _host_merit(self, boot: Boot) -> tuple[float, float]:
        return self._hosts[boot.index].error_ms // 2000, -boot.span_ms * (1 + boot.led)

    def _host_cost(self, index: int) -> float:
        return self._hosts[index].error_ms + self._host_error_ms + _DOUBT_MS["host"]

    def _reachable(self, first: Boot) -> list[Boot]:
        members, seen = [first], {first.index}
        for boot in members:
            for _, other, _, _ in self._edges[boot.index]:
                if other not in seen and other not in self.clocks:
                    seen.add(other)
                    members.append(self._boots[other])
        return members

    def _grow(self, root: Boot, queue: list[tuple[float, int, str]]) -> None:
        heapq.heapify(queue)
        self._offer(root, queue)
        while queue:
            _, index, method = heapq.heappop(queue)
            if index in self.clocks:
                continue
            boot = self._boots[index]
            if method == "host":
                clock, error_ms = self._hosts[index].clock, self._host_cost(index) - _DOUBT_MS["host"]
            else:
                clock, error_ms = self._fit(boot, method)
            self.place(boot, clock, method, error_ms, root.group)
            self._offer(boot, queue)

    def _offer(self, boot: Boot, queue: list[tuple[float, int, str]]) -> None:
        for method, other, pairs, turned in self._edges[boot.index]:
            if other not in self.clocks:
                ends = pairs.sorted()
                times = [(pair[not turned], 0) for pair in (ends[0], ends[-1])]
                blind_ms = Clock(times).blind_ms(self._boots[other].span_ms)
                cost = self._errors[boot.index] + pairs.error_ms + blind_ms + _DOUBT_MS[method]
                heapq.heappush(queue, (cost, other, method))

    def _fit(self, boot: Boot, method: str) -> tuple[Clock, float]:
        """From all the boots placed so far: a long log may have seen many masters come and go."""
        known, error_ms = Pairs(), 0.0
        for kind, other, pairs, turned in self._edges[boot.index]:
            if kind == method and other in self.clocks:
                error_ms = max(error_ms, self._errors[other] + pairs.error_ms)
                for pair in pairs.sorted():
                    known.add(pair[turned], self.clocks[other](pair[not turned]))
        clock = Clock(known.sorted())
        return clock, error_ms + clock.blind_ms(boot.span_ms)

    def _guess(self, members: list[Boot]) -> float:
        """The shift that puts a group after its units' earlier boots, or else before their later ones."""
        group = members[0].group

        def settled(boot: Boot | None) -> Boot | None:
            return boot if boot and boot.index in self.clocks and boot.group != group else None

        after = [b.end_ms - boot.start_ms for boot in members if (b := settled(self._before.get(boot)))]
        before = [b.start_ms - boot.end_ms for boot in members if (b := settled(self._after.get(boot)))]
        if after:
            return min([max(after) + _GUESSED_PAUSE_MS, *(max(limit, *after) for limit in before)])
        if before:
            return min(before) - _GUESSED_PAUSE_MS
        start_ms = min((boot.start_ms for boot in self._boots if settled(boot)), default=0)
        return start_ms - min(boot.start_ms for boot in members)

    def _check(self) -> None:
        """Hold the result against the anchors, and state no less than the error that shows."""
        for (method, one, other), pairs in self._shared.items():
            first, second = self._boots[one], self._boots[other]
            # A link's coming up shows where a count has gone wrong.
            if method in ("sync", "poll") or (method == "link" and "count" in (first.method, second.method)):
                off_ms = max(abs(self.clocks[one](a) - self.clocks[other](b)) for a, b in pairs.sorted())
                stated_ms = self._errors[one] + self._errors[other] + pairs.error_ms
                if method == "sync":
                    first.synced[other] = second.synced[one] = stated_ms + off_ms
                if off_ms > stated_ms:
                    worse = first if self._errors[one] >= self._errors[other] else second
                    worse.error_ms = max(worse.error_ms or 0, off_ms + pairs.error_ms)

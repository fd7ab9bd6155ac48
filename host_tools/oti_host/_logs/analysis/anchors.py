"""Finds the instants that two logs share, or that a log shares with the host's clock."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import PurePath
from statistics import median

from oti.base.settings import TIMERS
from oti_host._logs.analysis.clocks import MAX_DRIFT, Clock, Pairs
from oti_host._logs.analysis.model import Boot
from oti_host._logs.analysis.store import MAX_LINK_UPS, Store

# A hop takes from 2 ms, a challenge's time on the wire, to the 15 ms that the design allows.
HOP_MS, HOP_ERROR_MS = 7, 8
_TICK_MS = 2
_CYCLE_MS, _, _LONGEST_CYCLE_MS = TIMERS["ocn_cycle_ms"]
_SYNC_EVERY = 128
_LINK_UP_CYCLES = 4
_HOST_DELAY_MS = 20

# By method and the two boots' indexes. Each pair has the first boot's time, then the second's.
Anchors = dict[tuple[str, int, int], Pairs]
_Sync = tuple[int, int, int, int]  # nonce, position, boot and time


@dataclass(frozen=True)
class HostClock:
    clock: Clock
    error_ms: float


def between_boots(store: Store) -> Anchors:
    anchors: Anchors = defaultdict(Pairs)

    def add(method: str, boot: Boot, own_ms: float, other: Boot, other_ms: float, error_ms: float) -> None:
        if boot.unit != other.unit:
            pairs = anchors[method, boot.index, other.index]
            pairs.add(own_ms, other_ms)
            pairs.error_ms = max(pairs.error_ms, error_ms)

    rows = store.db.execute(
        "SELECT nonce, position, boot, base_ms + t_ms FROM sync JOIN stretch ON stretch = id ORDER BY nonce"
    )
    latest_nonce = -_SYNC_EVERY
    latest: list[_Sync] = []
    cycles = _measured_cycles(store)
    for nonce, group in groupby(rows, itemgetter(0)):
        seen = sorted(group)
        nearest = [row for row in seen if row[1] == seen[0][1]]
        for row in seen:
            _, position, index, own_ms = row
            boot = store.boots[index]
            if not position:
                boot.led = True
                continue
            boot.followed = True
            if row is not seen[0]:
                _, start, other, other_ms = _likeliest(store, boot, nearest)
                hops = position - start
                # Two units on either side of the master share no part of the way.
                error_ms = _TICK_MS + HOP_ERROR_MS * (position + start)
                add("sync", boot, own_ms, store.boots[other], other_ms + hops * HOP_MS, error_ms)
            if seen[0][1] and nonce - latest_nonce < _SYNC_EVERY:
                # The master did not log this challenge, but it numbers them and sends one each cycle.
                _, _, other, other_ms = _likeliest(store, boot, latest)
                known, later = store.boots[other].settings, nonce - latest_nonce
                cycle_ms = known.ocn_cycle_ms if known else cycles.get(other)
                other_ms += later * (cycle_ms or _CYCLE_MS) + position * HOP_MS
                error_ms = cycle_ms or _LONGEST_CYCLE_MS + later * (_LONGEST_CYCLE_MS - _CYCLE_MS)
                error_ms += _TICK_MS + HOP_ERROR_MS * position
                add("count", boot, own_ms, store.boots[other], other_ms, error_ms)
        if not seen[0][1]:
            latest_nonce, latest = nonce, nearest

    for (unit, peer), here in store.link_ups.items():
        there = store.link_ups.get((peer, unit), [])
        if unit < peer and len(here) == len(there) < MAX_LINK_UPS:
            for near, far in zip(_in_order(store, here), _in_order(store, there), strict=True):
                cycle_ms = max(
                    boot.settings.ocn_cycle_ms if boot.settings else _LONGEST_CYCLE_MS
                    for boot, _ in (near, far)
                )
                add("link", *near, *far, _LINK_UP_CYCLES * cycle_ms)

    for tail, answered_ms, head, taken_ms, round_ms in _exchanges(store):
        # The tail answered between the head's poll and its taking the answer, however slow the modems are.
        add("poll", tail, answered_ms, head, taken_ms - round_ms / 2, round_ms / 2 + _TICK_MS)
    return anchors


def _measured_cycles(store: Store) -> dict[int, int]:
    """For masters whose log lacks their settings: the shortest step between two challenges that it names."""
    cycles: dict[int, int] = {}
    if all(boot.settings for boot in store.boots):
        return cycles
    rows = store.db.execute(
        "SELECT boot, nonce, base_ms + t_ms FROM sync JOIN stretch ON stretch = id"
        " WHERE NOT position ORDER BY 1, 2"
    )
    for (index, nonce, t_ms), (other, next_nonce, next_ms) in pairwise(rows):
        if index == other and next_nonce - nonce >= _SYNC_EVERY:
            cycle_ms = round((next_ms - t_ms) / (next_nonce - nonce))
            if 0 < cycle_ms <= _LONGEST_CYCLE_MS:
                cycles[index] = min(cycle_ms, cycles.get(index, cycle_ms))
    return cycles


def _exchanges(store: Store) -> Iterator[tuple[Boot, int, Boot, int, int]]:
    """The tail and its time, then the head, its time and the round trip."""
    rows = store.db.execute(
        "SELECT nonce, round_ms, boot, base_ms + t_ms FROM poll JOIN stretch ON stretch = id ORDER BY nonce"
    )
    for _, group in groupby(rows, itemgetter(0)):
        seen = [(round_ms, store.boots[index], t_ms) for _, round_ms, index, t_ms in group]
        heads = [row for row in seen if row[0] is not None]
        tails = [row for row in seen if row[0] is None]
        for _, head, _ in heads:
            head.led = True
        # A poll that is in more logs than two was replayed, or is from two runs with one seed.
        if len(heads) == len(tails) == 1:
            (round_ms, head, taken_ms), (_, tail, answered_ms) = heads[0], tails[0]
            tail.followed = True
            yield tail, answered_ms, head, taken_ms, round_ms


def _likeliest(store: Store, boot: Boot, rows: list[_Sync]) -> _Sync:
    """Runs of the bench with one seed repeat their nonces: take the log that was kept with this one."""
    if len(rows) == 1:
        return rows[0]
    folder = PurePath(store.files[boot.file].name).parent

    def distance(row: _Sync) -> tuple[bool, int]:
        other = store.boots[row[2]]
        return PurePath(store.files[other.file].name).parent != folder, abs(other.life - boot.life)

    return min(rows, key=distance)


def _in_order(store: Store, moments: list[tuple[int, int]]) -> list[tuple[Boot, int]]:
    """Times in stretches, as times in boots."""
    times = []
    for stretch, t_ms in moments:
        index, base_ms = store.db.execute(
            "SELECT boot, base_ms FROM stretch WHERE id = ?", (stretch,)
        ).fetchone()
        times.append((store.boots[index], base_ms + t_ms))
    return sorted(times, key=lambda each: (each[0].life, each[0].number, each[1]))


def with_host(store: Store) -> tuple[dict[int, HostClock], bool]:
    """By boot, and whether they give UTC. Local times are left out then, since their zone is unknown."""
    (utc,) = store.db.execute("SELECT MAX(utc) FROM stamp").fetchone()
    stamps: dict[int, Pairs] = defaultdict(Pairs)
    for index, own_ms, host_ms, resolution_ms in store.db.execute(
        "SELECT boot, base_ms + t_ms, host_ms, resolution_ms FROM stamp JOIN stretch ON stretch = id"
        " WHERE utc = ?",
        (utc,),
    ):
        stamps[index].add(own_ms, host_ms)
        stamps[index].error_ms = max(stamps[index].error_ms, resolution_ms)
    clocks = {}
    for index, pairs in stamps.items():
        clock = Clock(pairs.sorted(), MAX_DRIFT)
        # The first lines may have waited for the terminal. If most or the last are late, its clock is off.
        late = [host_ms - clock(own_ms) for own_ms, host_ms in pairs.sorted()]
        error_ms = pairs.error_ms + _HOST_DELAY_MS + max(median(late), late[-1])
        clocks[index] = HostClock(clock, error_ms + clock.blind_ms(store.boots[index].span_ms))
    return clocks, bool(utc)

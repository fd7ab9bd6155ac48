"""Boils a stretch of consecutive records down to what the later passes need.

Nearly all of a long log is `traffic`, `health` and `sync`: here they are summed or thinned.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, pairwise
from urllib.parse import unquote

from oti_host._analysis.lines import Row
from oti_host._analysis.model import CLOCK_MASK, whole

COUNTS = ("good", "bad", "missed", "stale")
_SYNC = re.compile(rb"sync nonce=([0-9a-f]{12}) position=(\d{1,3})\b")
_HEALTH = re.compile(rb"heap_bytes=(\d{1,12}) worst_pass_us=(\d{1,12}) load_percent=(\d{1,12})")
_FRESH_SYNCS = 3
_KEPT_BY_ALL = (b"000", b"800")  # how a nonce ends once in 2048 challenges: every 3.4 minutes
_MIN_LOST, _MIN_LOSS, MIN_STALE = 3, 0.02, 20


@dataclass
class Digest:
    """Times count from the stretch's first record."""

    times: list[int]
    events: list[tuple[int, int, bytes]] = field(default_factory=list)  # time, line, text
    syncs: list[tuple[int, int, int]] = field(default_factory=list)  # nonce, position, time


@lru_cache(maxsize=8192)
def parse_event(text: bytes) -> tuple[str, dict[str, str]]:
    name, *words = text.decode(errors="replace").split(" ")
    pairs = (word.partition("=") for word in words)
    return name, {key: unquote(value) for key, _, value in pairs}


@lru_cache(maxsize=8192)
def _traffic(text: bytes) -> tuple[int, int, int, int, int, bool]:
    """The port, the counts, and whether they are worth a finding."""
    fields = parse_event(text)[1]
    port, good, bad, missed, stale = (whole(fields.get(key, "")) or 0 for key in ("port", *COUNTS))
    lost = max(bad, missed)
    return (
        port,
        good,
        bad,
        missed,
        stale,
        lost >= max(_MIN_LOST, _MIN_LOSS * (good + lost)) or stale >= MIN_STALE,
    )


def _times(clocks: list[int]) -> list[int]:
    first = clocks[0]
    if clocks == sorted(clocks) and clocks[-1] - first <= CLOCK_MASK:
        return [clock - first for clock in clocks]
    return list(accumulate(((after - before) & CLOCK_MASK for before, after in pairwise(clocks)), initial=0))


def digest(rows: list[Row]) -> Digest:
    result = Digest(_times([row[2] for row in rows]))
    events, syncs = result.events, result.syncs
    sums: dict[int, list[int]] = {}
    health: list[bytes] = []
    fresh = _FRESH_SYNCS

    def flush(t_ms: int, line: int) -> None:
        for port, counts in sums.items():
            events.append(
                (t_ms, line, b"log-traffic port=%d good=%d bad=%d missed=%d stale=%d" % (port, *counts))
            )
        sums.clear()

    for t_ms, (line, _, _, text, _, _) in zip(result.times, rows, strict=True):
        start = text[:8]
        if start == b"traffic ":
            port, good, bad, missed, stale, notable = _traffic(text)
            total = sums.get(port) or sums.setdefault(port, [0, 0, 0, 0])
            total[0] += good
            if bad or missed or stale:
                total[1] += bad
                total[2] += missed
                total[3] += stale
                if notable:
                    events.append((t_ms, line, text))
        elif start == b"sync non":
            # A master keeps them all, so that whichever another unit keeps has its match.
            if (fresh or text[20:23] in _KEPT_BY_ALL or text[33:34] == b"0") and (sync := _SYNC.match(text)):
                syncs.append((int(sync[1], 16), int(sync[2]), t_ms))
                fresh = fresh and fresh - 1
        elif start == b"health h":
            health.append(text)
        elif start[:4] != b"log-":
            if start[:5] == b"link ":
                flush(t_ms, line)  # the next neighbour may be another
            events.append((t_ms, line, text))
            fresh = _FRESH_SYNCS
    flush(result.times[-1], rows[-1][0])
    if figures := _HEALTH.findall(b"\n".join(health)):
        peaks = tuple(max(map(int, set(column))) for column in zip(*figures, strict=True))
        text = b"log-health heap_bytes=%d worst_pass_us=%d load_percent=%d" % peaks
        events.append((result.times[-1], rows[-1][0], text))
    return result

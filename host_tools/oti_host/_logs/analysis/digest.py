"""Boils a stretch of consecutive records down to what the later passes need.

Nearly all of a long log is `traffic`, `status`, `health` and `sync`: here they are summed or thinned.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, pairwise
from urllib.parse import unquote

from oti_host._logs.analysis.model import CLOCK_MASK, whole
from oti_host._logs.analysis.records import Records

COUNTS = ("good", "bad", "missed", "stale")
_SYNC = re.compile(rb"sync nonce=([0-9a-f]{12}) position=(\d{1,3})\b")
_POLL = re.compile(rb"sync poll=([0-9a-f]{10})(?: round_ms=(\d{1,9}))?\b")
_HEALTH = [re.compile(key + rb"=(\d{1,12})") for key in (b"heap_bytes", b"worst_pass_us", b"load_percent")]
_FRESH_SYNCS = 3
_KEPT_BY_ALL = (b"000", b"800")  # how a nonce ends once in 2048 challenges: every 3.4 minutes
_MIN_LOST, _MIN_LOSS, MIN_STALE = 3, 0.02, 20


@dataclass
class Digest:
    """Times count from the stretch's first record."""

    times: list[int]
    events: list[tuple[int, int, bytes]] = field(default_factory=list)  # time, line, text
    syncs: list[tuple[int, int, int]] = field(default_factory=list)  # nonce, position, time
    polls: list[tuple[int, int | None, int]] = field(default_factory=list)  # nonce, a head's round trip, time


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


def digest(rows: Records) -> Digest:
    result = Digest(_times(rows.clocks))
    times, events, syncs = result.times, result.events, result.syncs
    # How often each `traffic` and `status` text has come, of those that need no more than counting.
    routine: dict[bytes, int] = {}
    notable: list[tuple[bytes, int]] = []
    health: list[bytes] = []
    fresh, has_status = _FRESH_SYNCS, False

    def keep(index: int, text: bytes) -> None:
        events.append((times[index], rows.lines[index], text))

    def flush(index: int) -> None:
        for total in _sums([*routine.items(), *notable]):
            keep(index, total)
        routine.clear()
        notable.clear()

    for index, text in enumerate(rows.texts):
        if text in routine:
            routine[text] += 1
            continue
        start = text[:8]
        if start == b"health h":
            health.append(text)
        elif start == b"sync non":
            # A master keeps them all, so that whichever another unit keeps has its match.
            if (fresh or text[20:23] in _KEPT_BY_ALL or text[33:34] == b"0") and (sync := _SYNC.match(text)):
                syncs.append((int(sync[1], 16), int(sync[2]), times[index]))
                fresh = fresh and fresh - 1
        elif start == b"traffic ":
            if _traffic(text)[-1]:
                notable.append((text, 1))
                keep(index, text)
            else:
                routine[text] = 1
        elif start == b"status r":
            routine[text] = 1
            if not has_status:  # the later ones repeat what the lines between have said
                has_status = True
                keep(index, text)
        elif start == b"sync pol":
            if poll := _POLL.match(text):
                result.polls.append((int(poll[1], 16), int(poll[2]) if poll[2] else None, times[index]))
        elif start[:4] != b"log-":
            if start[:5] == b"link ":
                flush(index)  # the next neighbour may be another
            keep(index, text)
            fresh = _FRESH_SYNCS
    flush(-1)
    if health:
        joined = b"\n".join(health)
        peaks = tuple(_largest(figure.findall(joined)) for figure in _HEALTH)
        keep(-1, b"log-health heap_bytes=%d worst_pass_us=%d load_percent=%d" % peaks)
    return result


def _largest(numbers: list[bytes]) -> int:
    """Numbers with as many digits compare as text, which spares converting each."""
    digits = set(map(len, numbers))
    return int(max(numbers)) if len(digits) == 1 else max(map(int, set(numbers)), default=0)


def _sums(counted: list[tuple[bytes, int]]) -> list[bytes]:
    """A `log-traffic` event for each port."""
    sums: dict[int, list[int]] = {}
    for text, times in counted:
        if text.startswith(b"traffic "):
            port, good, bad, missed, stale, _ = _traffic(text)
            total = sums.setdefault(port, [0, 0, 0, 0])
            total[0] += good * times
            total[1] += bad * times
            total[2] += missed * times
            total[3] += stale * times
    return [b"log-traffic port=%d good=%d bad=%d missed=%d stale=%d" % (port, *sums[port]) for port in sums]

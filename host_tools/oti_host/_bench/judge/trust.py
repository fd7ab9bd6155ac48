"""When a coupler's contacts or its loop must be, or may be, distrusted: they read open beside a neighbour."""

from collections.abc import Iterator

from oti_host._bench.judge.history import History
from oti_host._bench.judge.layout import Side
from oti_host._bench.judge.spans import NEVER, Spans, span

_SURELY_CAUGHT_MS = 5020
_PERHAPS_CAUGHT_MS = 980


def must(history: History, side: Side) -> Iterator[tuple[str, Spans]]:
    """From when the sign is caught out and that is in flash, until it reads closed or the board goes."""
    limits, place = history.limits, side[0]
    watching = history.started(place) - history.unconfigured(place)
    caught_ms = _SURELY_CAUGHT_MS + limits.lost_ms(0)
    linked, loop = history.surely_linked(sum(side)), history.loop_closed(side)
    signs = [("contacts", history.reads_open(side) & (linked | loop), history.reads_closed(side))]
    if history.layout.couplers[side].bridge:
        signs.append(("loop", linked - loop, loop))
    for name, wrong, closed in signs:
        yield name, _until(history, place, (wrong & watching).held_for(caught_ms), closed)


def may(history: History, side: Side) -> Spans:
    """Until it has surely been seen closed, and that is in flash."""
    limits, place = history.limits, side[0]
    debounce_ms = limits.settings.debounce_ms + 1
    linked, loop = history.maybe_linked(sum(side)), history.loop_closed(side)
    signs = [(linked | loop.lingering(debounce_ms), history.reads_closed(side))]
    if history.layout.couplers[side].bridge:
        signs.append((linked, loop))
    distrusted = NEVER
    for neighbour, closed in signs:
        wrong = (neighbour & history.powered(place)) - closed.held_for(debounce_ms)
        if caught := wrong.held_for(_PERHAPS_CAUGHT_MS):
            seen = (closed & history.started(place)) - history.unconfigured(place)
            distrusted |= _until(history, place, caught, seen.held_for(debounce_ms + limits.packet_ms))
    return distrusted


def _until(history: History, place: int, caught: Spans, cleared: Spans) -> Spans:
    if caught:
        for t_ms, _ in history.happenings(place, "swap_unit"):
            cleared |= span(t_ms, t_ms + 1)
    return Spans((start, cleared.first(start)) for start, _ in caught)

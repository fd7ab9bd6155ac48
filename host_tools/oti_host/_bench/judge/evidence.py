"""A split or a join that a unit has witnessed gives Lost, as soon as the master can ask that unit.

This holds before anything is confirmed, and when the way to the witness is broken at the time.
A failed OTI-I anywhere in the train is no excuse.
"""

from collections.abc import Iterator
from itertools import pairwise

from oti_host._bench.judge.case import Case, Inauguration
from oti_host._bench.judge.layout import Side
from oti_host._bench.judge.spans import Spans, span
from oti_host._bench.judge.verdict import Rule
from oti_host._evc.codes import CONFIRMED, LOST

_REMEMBERED_MS = 1_000_000
_SAMPLING_MS = 5
_CLOCK_MARGIN = 0.006  # the master gives up 0.4 % of the look-back, and two clocks drift


def check(case: Case, inauguration: Inauguration) -> None:
    history, limits, hops = case.history, case.limits, case.truth.max_hops
    limit_ms = limits.lost_ms(hops)
    lost = case.said.telegram(LOST) | (case.said.pins(LOST) - case.said.heard)
    for side in history.layout.couplers:
        if (reachable := case.truth.reachable.get(side[0])) is None:
            continue
        _is_remembered(case, inauguration, side, reachable)
        for what, began_ms, done_ms in _changes(case, side):
            # A way that has only just become clear needs its links to come up first.
            clear = reachable.held_for(limits.start_ms) & span(done_ms)
            due_ms = clear.held_for(limit_ms + 0.5).first()
            # What happens before the first challenge can arrive is not known to be of this inauguration.
            since_ms = began_ms - limits.settings.hop_allowance_ms * hops
            since_ms -= _CLOCK_MARGIN * (due_ms - inauguration.asked_ms)
            if (
                due_ms - began_ms < _REMEMBERED_MS
                and (inauguration.settled & case.started).covers(since_ms, due_ms)
                and history.started(side[0]).covers(began_ms, due_ms)
                and not history.unconfigured(side[0]) & span(since_ms, due_ms)
                and not _watched(inauguration, clear, done_ms, due_ms)
            ):
                name = history.layout.coupler_name(side)
                text = f"not Lost {limit_ms} ms after the master could learn that {name} {what}"
                case.forbid(span(due_ms, lost.first(began_ms)) & case.said.heard, Rule.EVIDENCE, text)


def _is_remembered(case: Case, inauguration: Inauguration, side: Side, reachable: Spans) -> None:
    """A mission that has surely been told of a neighbour beyond this coupler confirms no train without it."""
    history, gap, place, train = case.history, sum(side), case.place, inauguration.train
    if not train or train.is_inner(gap) or (gap > place) != bool(side[1]):
        return
    sensed = (history.reads_closed(side) | history.loop_closed(side)) & history.silent(gap)
    told = sensed | (history.reads_open(side) & history.surely_linked(gap))
    if not (told := (told & reachable & inauguration.settled & case.started) - history.unconfigured(side[0])):
        return
    # Only the nearest unit in doubt says so.
    for nearer in history.layout.couplers:
        if min(place, side[0]) < sum(nearer) <= max(place, side[0]):
            told &= history.reads_closed(nearer)
    known_ms = told.held_for(case.limits.start_ms + case.limits.lost_ms(case.truth.max_hops)).first()
    text = f"Confirmed without the neighbour that this mission found at {history.layout.coupler_name(side)}"
    case.forbid(case.said.either(CONFIRMED) & span(known_ms, inauguration.end_ms), Rule.EVIDENCE, text)


def _watched(inauguration: Inauguration, clear: Spans, done_ms: float, due_ms: float) -> bool:
    """Whether it is the plain case of a confirmed train, which `lost.py` checks and times."""
    return inauguration.confirmed_ms <= done_ms and clear.covers(done_ms, due_ms)


def _changes(case: Case, side: Side) -> Iterator[tuple[str, float, float]]:
    """When a coupler last showed the one state and first showed the other, each for long enough to count."""
    history, settings = case.history, case.limits.settings
    closed, free = history.reads_closed(side), history.reads_open(side)
    if not (closed and free):
        return
    free &= history.silent(sum(side))
    steady_ms = settings.debounce_ms + _SAMPLING_MS
    quiet_ms = steady_ms + settings.link_timeout_ms + 2 * settings.ocn_cycle_ms
    started = history.started(side[0])
    states = sorted(
        (start, end, what)
        for when, least_ms, what in ((closed, steady_ms, "closed"), (free, quiet_ms, "parted"))
        for start, end in when
        if (span(start, end) & started).held_for(least_ms)
    )
    for (_, began_ms, before), (done_ms, _, what) in pairwise(states):
        if what != before:
            yield f"had {what}", began_ms, done_ms

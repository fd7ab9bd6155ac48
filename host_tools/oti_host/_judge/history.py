"""The true train through a run, as the times at which each fact holds."""

from collections.abc import Hashable, Iterator
from enum import Enum, auto

from oti_host._bench.train import OPEN, Train
from oti_host._judge.faults import Effect, LinkFault, link_faults
from oti_host._judge.layout import Layout, Side
from oti_host._judge.limits import Limits
from oti_host._judge.spans import NEVER, Spans, span, spans_by_value
from oti_host._scenario.model import Event, Scenario

# Events of one instant are set this far apart, so that off-and-on-again leaves a trace.
_STEP_MS = 1e-5


class _Fact(Enum):
    MOVING = auto()
    PARTED = auto()
    CUT = auto()
    OFF = auto()
    DESK = auto()
    FAILED = auto()
    READS_OPEN = auto()


class History:
    def __init__(self, scenario: Scenario) -> None:
        train = Train(scenario)
        self.layout = Layout(train)
        self.limits = Limits(scenario.settings)
        self.events: dict[float, Event] = {}  # by time
        self.partings: list[tuple[float, list[int]]] = []  # the gaps that are parted, at each change
        self._faults: list[LinkFault] = []
        t_ms = 0.0
        steps = [(t_ms, list(self._facts(train)))]
        for event in scenario.events:
            t_ms = max(event.at_ms, t_ms + _STEP_MS)
            self.events[t_ms] = event
            train.apply(event)
            self._faults += link_faults(event, t_ms, train)
            steps.append((t_ms, list(self._facts(train))))
        self._spans = spans_by_value(steps)
        for t_ms, _ in steps:
            parted = [gap for gap in self.layout.joints if self.parted(gap).around(t_ms)]
            if not self.partings or parted != self.partings[-1][1]:
                self.partings.append((t_ms, parted))
        self.moving = self._when(_Fact.MOVING, None)

    def _facts(self, train: Train) -> Iterator[tuple[_Fact, Hashable]]:
        layout = self.layout
        if train.speed_kmh:
            yield _Fact.MOVING, None
        yield from ((_Fact.PARTED, gap) for gap, joint in layout.joints.items() if not joint.coupled)
        yield from ((_Fact.CUT, gap) for gap, link in layout.links.items() if not link.connected)
        yield from ((_Fact.READS_OPEN, side) for side, c in layout.couplers.items() if c.reading == OPEN)
        for place, unit in layout.units.items():
            if not unit.powered:
                yield _Fact.OFF, place
            if unit.desk_open:
                yield _Fact.DESK, place
            for part in unit.failed:
                yield _Fact.FAILED, (place, part)

    def _when(self, fact: _Fact, subject: Hashable) -> Spans:
        return self._spans.get((fact, subject), NEVER)

    def parted(self, gap: int) -> Spans:
        return self._when(_Fact.PARTED, gap)

    def reads_open(self, side: Side) -> Spans:
        return self._when(_Fact.READS_OPEN, side)

    def desk_open(self, place: int) -> Spans:
        return self._when(_Fact.DESK, place)

    def off(self, place: int) -> Spans:
        return self._when(_Fact.OFF, place)

    def powered(self, place: int) -> Spans:
        return span(0) - self.off(place)

    def started(self, place: int) -> Spans:
        """When a unit has been on for long enough to take full part."""
        return self.powered(place).held_for(self.limits.start_ms)

    def failed(self, place: int, part: str) -> Spans:
        """When a running unit has a fault for its self-test to find."""
        failed = self._when(_Fact.FAILED, (place, part))
        return failed and failed & self.powered(place)

    def may_report(self, place: int, part: str) -> Spans:
        """When a unit may hold that fault: a repair counts only after a restart."""
        return Spans((start, self.off(place).first(start)) for start, _ in self.failed(place, part))

    def faulty(self, gap: int, effect: Effect) -> Spans:
        link = self.layout.links.get(gap)
        return Spans((f.start_ms, f.end_ms) for f in self._faults if f.link is link and f.effect is effect)

    def cut(self, gap: int) -> Spans:
        """When no real frame crosses a gap, were the units beside it on."""
        if gap not in self.layout.links:
            return span(0)
        return self._when(_Fact.CUT, gap) | self.faulty(gap, Effect.SILENT)

    def silent(self, gap: int) -> Spans:
        """When the units beside a gap surely hear nothing across it."""
        return (self.cut(gap) | self.off(gap - 1) | self.off(gap)) - self.faulty(gap, Effect.MISLEADING)

    def blocked(self, gap: int) -> Spans:
        """When no challenge is answered across a gap, were the units beside it on."""
        return self.cut(gap) | self.faulty(gap, Effect.MISLEADING)

    def unsure(self, gap: int) -> Spans:
        """When frames are not certain to cross a gap."""
        return self.blocked(gap) | self.faulty(gap, Effect.DEGRADED)

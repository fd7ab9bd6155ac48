"""Track Status Areas, and the consolidated status that they add up to (2.2.5, 3.4).

Every area changes through `TrackStatus`, which takes the id of the requirement that asks for it.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from itertools import count, pairwise

from oti_host._trackside.interface import Change, State, Stretch
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.moving_block.settings import Settings
from oti_host._trackside.moving_block.spans import Span, SpanIndex

CITATION = "X2Rail-5 REQ-"
TOUCH_M = 0.01


class Reason(StrEnum):
    """Why an area is Unknown (Table 2)."""

    NEVER_CONFIRMED = "integrity never confirmed"
    INTEGRITY_LOST = "integrity lost"
    INTEGRITY_WAIT = "integrity wait timer expired"
    NEW_LENGTH = "new train length"
    COMMUNICATION = "communication lost"
    END_OF_MISSION = "end of mission"
    REVERSING = "reversing"
    DISPATCHER = "created by the dispatcher"
    INITIALISATION = "initialisation"
    DETECTION = "unexpected train detection"
    # Table 2 lacks these two, which TrackStatus-10 and -12 make.
    LEFT_BEHIND = "length not accounted for"
    DRIVER = "integrity confirmed only by the driver"


@dataclass(eq=False, slots=True)
class Record:
    """A Recorded Train Length: the vehicles that stand somewhere in these areas (TrackStatus-11)."""

    length_m: float = 0
    complete: bool = True  # False once vehicles that nobody counted may be among them
    areas: dict["Area", None] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Area:
    span: Span
    reason: Reason | None  # None is Occupied
    record: Record | None = None
    engine: int | None = None  # the train that it belongs to, or last did
    attached: bool = False  # to a train in session
    sweepable: bool = True
    number: int = 0
    grown_at: int = 0  # `TrackStatus.step` when it was made or last grew

    @property
    def loose(self) -> bool:
        """Sweeping and train detection may cut it up."""
        return self.sweepable and not self.attached

    def keep_in(self, record: Record | None) -> None:
        if self.record:
            self.record.areas.pop(self, None)
        self.record = record
        if record:
            record.areas[self] = None


class TrackStatus:
    def __init__(self, line: Line, settings: Settings) -> None:
        self._line = line
        self._settings = settings
        self._index: SpanIndex[Area] = SpanIndex()
        self._numbers = count(1)
        self.whole_line = Span(0, line.length_m)
        self.by_number: dict[int, Area] = {}
        self.now_ms = 0
        self.step = 0
        self.changes: list[Change] = []
        # Left for the end of the event, when authorities and train detection look at them.
        self.gained: list[tuple[Area, Span]] = []
        self.vacated: list[Span] = []

    def overlapping(self, span: Span) -> list[Area]:
        return self._index.overlapping(span)

    def add(self, area: Area, cause: str) -> Area:
        self._insert(area, cause)
        self._gain(area, area.span)
        return area

    def remove(self, area: Area, cause: str) -> None:
        before = self.consolidated(area.span)
        self._index.discard(area)
        del self.by_number[area.number]
        area.keep_in(None)
        self.vacated.append(area.span)
        self._log(before, cause)

    def resize(self, area: Area, span: Span, cause: str) -> None:
        gained, vacated = span.without(area.span), area.span.without(span)
        # With fixed blocks the two ends may share a block, which must be logged only once.
        parts = sorted(map(self.in_blocks, gained + vacated))
        if len(parts) == 2 and parts[0].overlaps(parts[1]):
            parts = [parts[0].hull(parts[1])]
        befores = [self.consolidated(part) for part in parts]
        area.span = span
        self._index.put(area, span)
        for part in gained:
            self._gain(area, part)
        self.vacated += vacated
        for before in befores:
            self._log(before, cause)

    def mark(self, area: Area, reason: Reason | None, cause: str) -> None:
        before = self.consolidated(area.span)
        area.reason = reason
        self._log(before, cause)

    def cut(self, area: Area, empty: Span, cause: str) -> None:
        """Take track that is proven empty out of an Unknown area. Both parts keep its record."""
        if not area.span.overlaps(empty):
            return
        spans = area.span.without(empty)
        if not spans:
            self.remove(area, cause)
            return
        parts = [area]
        if len(spans) == 2:
            twin = Area(spans[1], area.reason, area.record, area.engine, grown_at=area.grown_at)
            self._insert(twin, "TrackStatus-11")
            parts.append(twin)
        self.resize(area, spans[0], cause)
        for part in parts:
            self.drop_if_empty(part)

    def drop_if_empty(self, area: Area) -> None:
        """Remove an area that is off the line, or too short to hold a vehicle."""
        if not area.span.overlaps(self.whole_line):
            self.remove(area, "TrackStatus-18")
        elif area.loose and area.span.length_m <= self._settings.min_unknown_m:
            # An area that came from no train may hold one end of a vehicle in the next area.
            beside = (other for other in self.overlapping(area.span.widened(TOUCH_M)) if other is not area)
            if area.record or all(other.attached for other in beside):
                self.remove(area, "TrackStatus-19")

    def in_blocks(self, span: Span) -> Span:
        """With fixed virtual blocks, a span takes the whole of each block that it overlaps (FVB-1)."""
        if not self._settings.variant.fixed_blocks:
            return span
        return Span(self.border_m(span.start_m, Direction.DOWN), self.border_m(span.end_m, Direction.UP))

    def border_m(self, place_m: float, direction: Direction) -> float:
        """The first block border at or in advance of a place. Off the line, the place itself."""
        if not 0 < place_m < self._line.length_m:
            return place_m
        return self._line.vss[self._line.vss_at(place_m, direction.opposite)].exit_m(direction)

    def consolidated(self, span: Span) -> list[Stretch]:
        """Occupied goes before Unknown, and the rest is Clear (TrackStatus-1 and -2)."""
        span = self.in_blocks(span)
        start_m, end_m = max(span.start_m, 0), min(span.end_m, self._line.length_m)
        if start_m >= end_m:
            return []
        steps: dict[float, list[int]] = {start_m: [0, 0], end_m: [0, 0]}
        for area in self.overlapping(Span(start_m, end_m)):
            covered, unknown = self.in_blocks(area.span), area.reason is not None
            steps.setdefault(max(covered.start_m, start_m), [0, 0])[unknown] += 1
            steps.setdefault(min(covered.end_m, end_m), [0, 0])[unknown] -= 1
        stretches: list[Stretch] = []
        occupied_count = unknown_count = 0
        for from_m, to_m in pairwise(sorted(steps)):
            occupied_count += steps[from_m][0]
            unknown_count += steps[from_m][1]
            state = State.OCCUPIED if occupied_count else State.UNKNOWN if unknown_count else State.FREE
            if stretches and stretches[-1].state is state:
                from_m = stretches.pop().start_m
            stretches.append(Stretch(from_m, to_m, state))
        return stretches

    def _insert(self, area: Area, cause: str) -> None:
        before = self.consolidated(area.span)
        area.number = next(self._numbers)
        area.keep_in(area.record)
        self.by_number[area.number] = area
        self._index.put(area, area.span)
        self._log(before, cause)

    def _gain(self, area: Area, span: Span) -> None:
        self.step += 1
        area.grown_at = self.step
        self.gained.append((area, span))

    def _log(self, before: list[Stretch], cause: str) -> None:
        for old in before:
            for new in self.consolidated(Span(old.start_m, old.end_m)):
                if new.state is not old.state:
                    self.changes.append(
                        Change(
                            self.now_ms, new.start_m, new.end_m, new.state, CITATION + cause, self._name(new)
                        )
                    )

    def _name(self, stretch: Stretch) -> str | None:
        if not self._settings.variant.fixed_blocks:
            return None
        blocks = self._line.vss_under(stretch.start_m, stretch.end_m)
        return self._line.vss[blocks[0]].name if len(blocks) == 1 else None

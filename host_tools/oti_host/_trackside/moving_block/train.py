"""What the trackside holds about a train in session (TrainLoc-2)."""

from collections import deque
from dataclasses import dataclass, field

from oti_host._trackside.interface import Authority
from oti_host._trackside.line import Direction
from oti_host._trackside.moving_block.areas import Area
from oti_host._trackside.moving_block.spans import Span
from oti_host._trackside.position import Position
from oti_host._trackside.report import PositionReport


@dataclass(frozen=True, slots=True, kw_only=True)
class MovementAuthority(Authority):
    danger_point_m: float
    balise_groups: tuple[int, ...]  # in the order met: the linking (MA-6), or those to pass in SR (MovSR-4)
    staff_responsible: bool = False  # the train is only where the dispatcher says it is (MovSR-3)


@dataclass(eq=False, slots=True)
class Location:
    """A Train Location. While its area is Unknown, the area may reach much further."""

    position: Position  # the last that was known
    at_ms: int
    front_m: float
    rear_m: float
    area: Area
    assigned: bool  # by the dispatcher, and not yet reported
    uncounted: bool  # no record holds this train's length yet
    confirmed_rear_m: float | None = None
    # (TrackStatus.step, place): the train has been over all track from that place on, since that step.
    passed: deque[tuple[int, float]] = field(default_factory=deque)

    @property
    def facing(self) -> Direction:
        return self.position.facing

    @property
    def span(self) -> Span:
        return Span.between(self.rear_m, self.front_m)


@dataclass(eq=False, slots=True)
class Train:
    engine: int
    running_number: str | None = None
    length_m: int | None = None
    report: PositionReport | None = None
    location: Location | None = None
    mute: bool = False
    in_radio_hole: Span | None = None
    ever_confirmed: bool = False
    integrity_lost: bool = False  # for any of the three reasons of 3.16.1
    recomposed: bool = False  # it reported Lost, so vehicles may have come as well as gone
    authority: MovementAuthority | None = None
    # The end of its Reserved Status Area: the furthest danger point that it may still be running to.
    reach_m: float | None = None

    @property
    def silent(self) -> bool:
        return self.mute or self.in_radio_hole is not None

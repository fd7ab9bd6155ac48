"""What the trackside knows of one train, for one session."""

from dataclasses import dataclass, field
from enum import Enum

from oti_host._trackside.htd.options import RadioHole
from oti_host._trackside.interface import Authority
from oti_host._trackside.line import Direction, Section
from oti_host._trackside.position import Position
from oti_host._trackside.report import Mode


class Status(Enum):
    """The trackside integrity status (3.5)."""

    NON_INTEGER = "non-integer"
    INTEGER = "integer"
    TREATED_AS_INTEGER = "treated as integer"


def span(one: int, other: int) -> range:
    return range(min(one, other), max(one, other) + 1)


@dataclass(eq=False, slots=True)
class Session:
    """What outlasts a change of orientation, and exists before the position is known."""

    length_m: int | None = None
    t_train: int | None = None
    train: "Train | None" = None


@dataclass(eq=False, slots=True)
class Train:
    """A train with a known position. VSS -1 and `len(line.vss)` stand for the track beyond the line."""

    engine: int
    length_m: int | None
    position: Position  # of the last report
    reported_ms: int
    furthest_min_front_m: float  # a max safe front end behind this is a real backward movement (3.3.2.3)

    # The train location (3.3), which is the memorised one while `memorised_front` is set.
    rear: int
    front: int
    reported_front: int  # ahead of `front` while that TTD is free (3.3.2.1.2)
    memorised_front: int | None = None  # where the connection was lost; TTD information moves `front` on
    location: range = range(0)  # where it is entered in `Track.located`
    held: range = range(0)  # where it is entered in `Track.holders`
    unswept: set[int] = field(default_factory=set)  # VSS of the location where something may stand ahead
    rear_marks_m: dict[str, float] = field(default_factory=dict)  # see `location.rear_vss`
    entered_ttd: int | None = None  # the last TTD whose occupation was put down to this train

    # The location before the current event, for #2A, #12A and #12B.
    was_on_occupied: bool = False
    rear_before: int = 0

    status: Status = Status.NON_INTEGER
    confirmed_rear_m: float | None = None  # the latest, with the safe rear margin
    ambiguous_exits: set[int] = field(default_factory=set)  # TTD that meet 3.5.1.2 b)
    shadowed: set[int] = field(default_factory=set)  # TTD whose shadow train timer runs for it
    mode: Mode = Mode.SB
    reversing: bool = False
    radio_hole: RadioHole | None = None

    authority: Authority | None = None
    reach_m: float | None = None  # beyond the authority's end until a shortened one is seen to be obeyed

    @property
    def direction(self) -> Direction:
        return self.position.facing

    @property
    def mute(self) -> bool:
        return self.memorised_front is not None

    @property
    def treated_as_integer(self) -> bool:
        return self.status is Status.TREATED_AS_INTEGER

    @property
    def authority_valid(self) -> bool:
        return self.authority is not None and self.authority.end_m == self.reach_m

    def beyond(self, one: float, other: float) -> bool:
        """Whether one place, VSS or TTD is in advance of another, as this train faces."""
        return self.direction * (one - other) > 0

    def follows(self, other: "Train") -> bool:
        # The middles, because the confidence intervals of two ends that touch overlap.
        return self.beyond(other._middle_m, self._middle_m)

    @property
    def _middle_m(self) -> float:
        return self.position.front_m - self.direction * (self.length_m or 0) / 2

    def has_full_supervision(self, vss: Section) -> bool:
        """Whether its authority covers a VSS that it holds, with no On Sight profile."""
        authority, entry_m = self.authority, vss.entry_m(self.direction)
        if authority is None or not self.beyond(authority.end_m, entry_m):
            return False
        if authority.on_sight_from_m is None or authority.on_sight_to_m is None:
            return True
        return not (
            self.beyond(authority.on_sight_to_m, entry_m)
            and self.beyond(vss.exit_m(self.direction), authority.on_sight_from_m)
        )

    def could_have_reached(self, place_m: float, elapsed_ms: int, acceleration_m_s2: float) -> bool:
        seconds = elapsed_ms / 1000
        speed_m_s = (self.position.speed_kmh + 5) / 3.6  # V_TRAIN has steps of 5 km/h
        run_m = speed_m_s * seconds + acceleration_m_s2 * seconds**2 / 2
        return not self.beyond(place_m, self.position.max_front_m + self.direction * run_m)

"""What every kind of trackside takes in and gives out."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from oti_host._trackside.line import Direction, Line
from oti_host._trackside.report import PositionReport


class State(StrEnum):
    """Moving block calls FREE "clear", and has no AMBIGUOUS."""

    FREE = "free"
    OCCUPIED = "occupied"
    AMBIGUOUS = "ambiguous"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Stretch:
    start_m: float
    end_m: float  # greater than start_m
    state: State


@dataclass(frozen=True, slots=True)
class Change:
    """A stretch of track took a new state."""

    t_ms: int
    start_m: float
    end_m: float  # greater than start_m
    state: State
    cause: str  # the id of the rule, such as "HTD #2A"
    section: str | None = None  # the name of the VSS, where the stretch is one


@dataclass(frozen=True, slots=True)
class Authority:
    """A movement authority. The train's front end must stop at or before `end_m`."""

    direction: Direction
    end_m: float
    on_sight_from_m: float | None = None  # from here on vehicles may stand; None is Full Supervision
    on_sight_to_m: float | None = None  # Full Supervision resumes here; None is `end_m`


class Trackside(Protocol):
    """A trackside knows only what these calls tell it. A train is named by its NID_ENGINE.

    Every input happens at the time of the last `advance`, which is 0 at first. Until it is told
    otherwise, a trackside takes every TTD as occupied and all track as unknown. Messages from a train
    with no session are ignored.
    """

    line: Line

    def advance(self, now_ms: int) -> None:
        """Let time pass. Timers expire in order, each at its own time."""

    def start_session(self, engine: int) -> None:
        """Start of Mission, or a train that approaches the line. A reconnection is just a new report."""

    def end_session(self, engine: int) -> None:
        """End of Mission, or another orderly end. A radio that fails is just silence."""

    def train_data(self, engine: int, length_m: int) -> bool:
        """Validated train data with L_TRAIN. True is the acknowledgement, which a confirmation needs."""

    def position_report(self, report: PositionReport) -> None:
        """A decoded message 136."""

    def train_detection(self, ttd: int, occupied: bool) -> None:
        """The state of `line.ttd[ttd]`. A trackside without train detection ignores it."""

    def authorise(
        self, engine: int, *, limit_m: float | None = None, on_sight: bool = False
    ) -> Authority | None:
        """Send a train the longest authority that is safe now, and hold that track for it.

        `limit_m` is the end of its route. `on_sight` is the signaller's permission to enter track that
        is not free, to sweep or to join. None: the train has no session, position or train data.
        """

    def states(self) -> list[Stretch]:
        """The whole line, from its start to its end."""

    def take_changes(self) -> list[Change]:
        """The changes since the last call, in order, with the short-lived ones inside an event."""

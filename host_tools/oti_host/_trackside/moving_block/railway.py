"""The state that the parts of the trackside share."""

from dataclasses import dataclass
from enum import Enum, auto

from oti_host._formats.errors import InputError
from oti_host._trackside.line import Line
from oti_host._trackside.moving_block.areas import CITATION, Area, TrackStatus
from oti_host._trackside.moving_block.settings import Settings
from oti_host._trackside.moving_block.spans import Span, SpanIndex
from oti_host._trackside.moving_block.train import Train
from oti_host._trackside.timers import Timers


class Timer(Enum):
    MUTE = auto()
    SESSION = auto()
    INTEGRITY_WAIT = auto()
    RADIO_HOLE = auto()
    TRAIN_DATA = auto()
    SYNCHRONISATION = auto()  # of a TTD; the others are of a train


class Ttd(Enum):
    NOT_FITTED = auto()
    NOT_HEARD = auto()
    CLEAR = auto()
    OCCUPIED = auto()
    OVERRIDDEN = auto()


@dataclass(frozen=True, slots=True)
class Alert:
    """For the traffic management system."""

    t_ms: int
    cause: str  # the requirement's id
    engine: int | None
    text: str


@dataclass(eq=False, frozen=True, slots=True)
class Zone:
    """An EoA Exclusion Area. Every radio hole is one (RadioHole-2)."""

    span: Span
    radio_hole: bool


class Railway:
    def __init__(self, line: Line, settings: Settings) -> None:
        if strays := settings.undetected - set(range(len(line.ttd))):
            raise InputError(f"moving block: undetected names TTD {min(strays)}, which the line lacks")
        self.line = line
        self.settings = settings
        self.status = TrackStatus(line, settings)
        self.trains: dict[int, Train] = {}
        self.reserved: SpanIndex[Train] = SpanIndex()
        self.zones: SpanIndex[Zone] = SpanIndex()
        self.timers: Timers[tuple[Timer, int]] = Timers()
        self.alerts: list[Alert] = []
        self.initialised = False
        self.groups = sorted(line.balise_groups.values(), key=lambda group: group.place_m)
        detection = settings.variant.train_detection
        self.ttd = [
            Ttd.NOT_HEARD if detection and index not in settings.undetected else Ttd.NOT_FITTED
            for index in range(len(line.ttd))
        ]

    def alert(self, cause: str, engine: int | None, text: str) -> None:
        self.alerts.append(Alert(self.timers.now_ms, CITATION + cause, engine, text))

    def train_of(self, area: Area) -> Train | None:
        return self.trains[area.engine] if area.attached and area.engine is not None else None

    def ttd_is(self, index: int, state: Ttd) -> bool:
        return 0 <= index < len(self.ttd) and self.ttd[index] is state

    def ttd_span(self, index: int) -> Span:
        return Span(self.line.ttd[index].start_m, self.line.ttd[index].end_m)

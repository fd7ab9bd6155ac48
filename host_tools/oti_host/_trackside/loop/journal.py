"""What happened in a run on a line, for the timeline, the JSON and the diagram."""

from dataclasses import dataclass, field

from oti_host._trackside.interface import Authority, Change
from oti_host._trackside.position import Position
from oti_host._trackside.report import PositionReport


@dataclass(frozen=True, slots=True)
class Note:
    t_ms: int
    unit: str
    what: str  # a fixed word, for programs
    text: str


@dataclass(frozen=True, slots=True)
class Report:
    """As it reached the trackside."""

    t_ms: int
    unit: str
    message_136: bytes
    fields: PositionReport
    position: Position


@dataclass(frozen=True, slots=True)
class Grant:
    """As it reached the train."""

    t_ms: int
    unit: str
    authority: Authority | None


@dataclass
class Journal:
    notes: list[Note] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    grants: list[Grant] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)

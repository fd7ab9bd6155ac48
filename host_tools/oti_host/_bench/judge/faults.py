"""What faults in a link's frames do to the truth.

The rules never ask which fault it was. To teach the judge a new one, say here which effect it has. A fault
that moves a contact, a joint or the power belongs in `Train.apply` instead, and needs nothing here.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from oti_host._bench.judge.spans import FOREVER
from oti_host._formats.settings import Settings
from oti_host._scenario.model import Event
from oti_host._scenario.train import Link, Train

_GAPS = ("drop_frames", "delay_frames", "reorder_frames", "replay_link")
_FRAMING_LOST = 0.2  # from this bit error rate on, a UART may drop every byte of a frame


class Effect(Enum):
    DEGRADED = auto()  # a challenge and its answer may or may not cross: no deadline but the safety bounds
    SILENT = auto()  # nothing crosses
    BLOCKED = auto()  # real frames may cross, but no challenge is answered in time
    MISLEADING = auto()  # old frames arrive in place of the real ones, even if the link parts
    STRAY = auto()  # other frames arrive besides the real ones: no excuse, except at an end of the train
    NOISE = auto()  # bytes arrive that make no frame
    GAPS = auto()  # for a while nothing at all may arrive
    LATE = auto()  # real frames may still arrive for `hold_ms` after their link or their sender has gone


class LinkFault(NamedTuple):
    link: Link
    effect: Effect
    start_ms: float
    end_ms: float
    hold_ms: float = 0
    direction: str | None = None


def link_faults(event: Event, t_ms: float, train: Train, settings: Settings) -> Iterator[LinkFault]:
    """The faults that an event starts. They last for its `for_s`, or else to the end."""
    for fault in _effects(event, t_ms, train, settings):
        yield fault._replace(direction=event.direction)


def _effects(event: Event, t_ms: float, train: Train, settings: Settings) -> Iterator[LinkFault]:
    link = train.link_of(event)
    if not link or event.rate == 0:
        return
    end_ms, hold_ms = t_ms + event.for_s * 1000 if event.for_s else FOREVER, event.delay_ms or 0
    if hold_ms:
        yield LinkFault(link, Effect.LATE, t_ms, end_ms + hold_ms, hold_ms)
    if event.do == "noise_burst":
        yield LinkFault(link, Effect.NOISE, t_ms, end_ms)
    elif event.do in _GAPS or (event.do == "corrupt_bits" and (event.rate or 0) > _FRAMING_LOST):
        yield LinkFault(link, Effect.GAPS, t_ms, end_ms + hold_ms)
    match event.do:
        case "drop_frames" | "noise_burst" if event.rate in (None, 1):
            yield LinkFault(link, Effect.BLOCKED if event.direction else Effect.SILENT, t_ms, end_ms)
        case "drop_frames" | "corrupt_bits" | "reorder_frames" | "delay_frames":
            yield LinkFault(link, Effect.DEGRADED, t_ms, end_ms + hold_ms)
            oldest_proof_ms = settings.proof_age_ms + settings.hop_allowance_ms * (len(train.units) - 1)
            if event.do == "delay_frames" and hold_ms * (1 if event.direction else 2) > oldest_proof_ms:
                # A challenge that crosses late in the fault may be answered after its end.
                yield LinkFault(link, Effect.BLOCKED, t_ms, end_ms - (0 if event.direction else hold_ms))
        case "reflect_frames" | "foreign_frames":
            yield LinkFault(link, Effect.STRAY, t_ms, end_ms)
        case "replay_link":
            yield LinkFault(link, Effect.MISLEADING, t_ms, end_ms)

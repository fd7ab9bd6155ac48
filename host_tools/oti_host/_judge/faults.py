"""What faults in a link's frames do to the truth.

The rules never ask which fault it was. To teach the judge a new one, say here which effect it has. A fault
that moves a contact, a joint or the power belongs in `Train.apply` instead, and needs nothing here.
"""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from oti_host._bench.train import Link, Train
from oti_host._judge.spans import FOREVER
from oti_host._scenario.model import Event


class Effect(Enum):
    DEGRADED = auto()  # a challenge and its answer may or may not cross: no deadline but the safety bounds
    SILENT = auto()  # nothing crosses
    MISLEADING = auto()  # frames arrive, but no fresh challenge is answered across the link


class LinkFault(NamedTuple):
    link: Link
    effect: Effect
    start_ms: float
    end_ms: float


_EFFECTS: dict[str, Callable[[Event], Effect | None]] = {
    "drop_frames": lambda event: {0.0: None, 1.0: Effect.SILENT}.get(event.rate or 0.0, Effect.DEGRADED),
    "replay_link": lambda event: Effect.MISLEADING,
}


def link_faults(event: Event, t_ms: float, train: Train) -> Iterator[LinkFault]:
    """The faults that an event starts. They last for its `for_s`, or else to the end."""
    link = train.link_of(event)
    if link and event.do in _EFFECTS and (effect := _EFFECTS[event.do](event)):
        yield LinkFault(link, effect, t_ms, t_ms + event.for_s * 1000 if event.for_s else FOREVER)

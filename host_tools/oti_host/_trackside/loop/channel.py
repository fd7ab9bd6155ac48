"""The radio between an EVC and the trackside. Only the position report is sent as its real bits."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from oti_host._bench.sim.agenda import Agenda
from oti_host._trackside.interface import Authority

Message = TypeVar("Message")


@dataclass(frozen=True, slots=True)
class Uplink:
    """A position report, and whatever else the train has to say. It repeats that until it is answered."""

    session: int  # counts this EVC's sessions
    message_136: bytes
    opens: bool = False
    length_m: int | None = None  # train data that wait for their acknowledgement
    obeys: int = 0  # the number of the authority that the train can keep to
    ends: bool = False


@dataclass(frozen=True, slots=True)
class Downlink:
    session: int
    known: bool = True  # False: the trackside has no such session any more
    length_m: int | None = None  # acknowledged
    authority: Authority | None = None
    number: int = 0  # of the authority


class Channel(Generic[Message]):
    """One direction. A message takes between half and all of `delay_ms`, and never overtakes another."""

    def __init__(
        self, agenda: Agenda, deliver: Callable[[Message], None], delay_ms: float, chance: random.Random
    ) -> None:
        self._agenda, self._deliver, self._delay_ms, self._chance = agenda, deliver, delay_ms, chance
        self._last_ms = 0.0
        self.cut = False

    def send(self, message: Message) -> None:
        if not self.cut:
            due_ms = self._agenda.now_ms + self._chance.uniform(0.5, 1) * self._delay_ms
            self._last_ms = max(self._last_ms, due_ms)
            self._agenda.at(self._last_ms, self._arrive, message)

    def _arrive(self, message: Message) -> None:
        if not self.cut:
            self._deliver(message)

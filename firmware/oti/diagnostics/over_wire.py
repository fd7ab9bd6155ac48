"""Diagnostics on a wired train: the relay in a slave, and in the master the pages' way into the register."""

from oti.base import lines
from oti.base.config import Config
from oti.base.shelf import Shelf
from oti.diagnostics import status as statuses
from oti.diagnostics.packets import Declared
from oti.diagnostics.register import LABEL, Register
from oti.diagnostics.relay import PAGE_FRAME, PAGE_SIZE, Relay, identity_of, refresh_slots
from oti.wired import frames
from oti.wired.frames import BODY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from oti.wired.monitoring import Monitor
    from oti.wired.ocn import Ocn

_MISSED_REFRESHES = 3


class Wired:
    BY_RADIO = False

    def __init__(self, config: Config, ocn: "Ocn") -> None:
        self._config, self._ocn = config, ocn
        self._relay = Relay(ocn.node)
        self._monitor: "Monitor | None" = None
        self._head = self._own_place = self._asked = 0
        # A master that has restarted knows only how many units it has, and asks each who it is.
        self._pages = Shelf(frames.MAX_UNITS)
        self.register: Register | None = None

    def cycle(self, now: int, status: bytes) -> None:
        self._relay.status = status
        register = self._current()
        if register and status:
            register.hear(now, self._own_place, status)

    def on_frame(self, now: int, index: int, kind: int, frame: bytearray) -> None:
        if not self._ocn.monitor:
            self._relay.on_frame(now, index, kind, frame)
        elif kind == frames.PAGE and len(frame) == PAGE_FRAME:
            register, position = self._current(), frame[BODY]
            place = self._own_place + (-position if index == self._head else position)
            if register and position and 0 <= place < register.units:
                self._on_page(now, register, place, frame[BODY + 1], bytes(frame[BODY + 2 : -4]))

    def after_challenges(self) -> None:
        register = self._current()
        if register and register.order is None:
            self._asked = place = (self._asked + 1) % register.units
            index, position = self._side_of(place)
            link = self._ocn.node.ports[index].link
            if link.up and not self._identity(place):
                link.send(frames.ASK, bytes((position, 1 + len(self._pages[place]) // PAGE_SIZE)))

    def weigh(self, declared: Declared | None, standstill: bool) -> str:
        """On a wired train a declaration is only compared: the length is the units' own."""
        if not declared:
            return "none"
        monitor = self._monitor
        composition = monitor.composition if monitor and monitor.evidence is None else None
        if not (composition and self.register) or self.register.order is None:
            return "waiting"
        if self.register.order not in declared.orders:
            return "other_consists"
        length = composition.length
        apart_mm = abs(sum(length.length_mm) - declared.length_mm)
        return "other_length" if apart_mm > sum(length.tolerance_mm) + declared.tolerance_mm else "agrees"

    def stop(self) -> None:
        """Nothing of the safety function has been touched."""

    def _current(self) -> Register | None:
        monitor = self._ocn.monitor
        if monitor is not self._monitor:
            self._monitor, self.register, self._pages = monitor, None, Shelf(frames.MAX_UNITS)
        if monitor and monitor.composition and not self.register:
            counts, self._head = monitor.composition.counts, monitor.composition.head
            self._own_place = counts[self._head]
            patience_ms = _MISSED_REFRESHES * refresh_slots(max(counts)) * self._config.ocn_cycle_ms
            self.register = Register(sum(counts) + 1, self._identity, patience_ms)
        return self.register

    def _side_of(self, place: int) -> tuple[int, int]:
        return self._head if place < self._own_place else 1 - self._head, abs(place - self._own_place)

    def _identity(self, place: int) -> bytes:
        assert self._monitor
        own = place == self._own_place
        record = self._ocn.node.record if own else self._monitor.record(*self._side_of(place))
        if record:
            return identity_of(record)
        pages = self._pages[place] or b"\0"
        return pages[1 : 1 + pages[0]] if len(pages) > pages[0] else b""

    def _on_page(self, now: int, register: Register, place: int, number: int, page: bytes) -> None:
        identity, pages = self._identity(place), self._pages[place]
        if not number:
            # Another unit may have taken that place since the inauguration.
            if not identity or identity[4:6] == page[statuses.SIZE :]:
                register.hear(now, place, page[: statuses.SIZE])
        elif not identity and number == 1 + len(pages) // PAGE_SIZE:
            pages += page
            if LABEL < pages[0] <= LABEL + lines.MAX_LABEL:
                self._pages[place] = pages

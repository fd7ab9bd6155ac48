"""Logs what only the board can see: lost bytes, memory and time."""

import gc

from oti.base.ticks import MASK
from oti.board.pio_link import PioLink
from oti.board.uart_link import UartLink
from oti.unit import Unit

_LINK_NAMES = ("port1", "port2", "evc")


class Health:
    def __init__(self, unit: Unit, links: "list[UartLink | PioLink]", now: int) -> None:
        self._unit, self._links, self._since = unit, links, now
        self.busy_us = self.worst_us = 0

    def log_losses(self) -> None:
        for name, link in zip(_LINK_NAMES, self._links):
            for direction, lost in zip(("rx", "tx"), link.losses()):
                if lost:
                    self._unit.log("overflow link=%s direction=%s" % (name, direction))

    def report(self, now: int) -> None:
        """Call soon after a collection, so that little of the heap is garbage."""
        load_percent = self.busy_us // (((now - self._since) & MASK) * 10)
        self._unit.log(
            "health heap_bytes=%d worst_pass_us=%d load_percent=%d"
            % (gc.mem_alloc(), self.worst_us, load_percent)
        )
        self._since = now
        self.busy_us = self.worst_us = 0

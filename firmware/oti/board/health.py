"""Collects garbage at a good moment, and logs what only the board can see: lost bytes, memory and time."""

import gc

from oti.board.pio_link import PioLink
from oti.board.uart_link import UartLink
from oti.unit import Unit

REPORT_EVERY_S = 10
_LINK_NAMES = ("port1", "port2", "evc")
# Collecting early keeps the used part of the heap small, and with it the time that a collection takes.
_COLLECT_AFTER_BYTES = 24 * 1024


class Health:
    def __init__(self, unit: Unit, links: "list[UartLink | PioLink]") -> None:
        self._unit, self._links = unit, links
        self.busy_us = self.worst_us = 0
        gc.collect()
        gc.threshold(_COLLECT_AFTER_BYTES)

    def log_losses(self) -> None:
        for name, link in zip(_LINK_NAMES, self._links):
            for direction, lost in zip(("rx", "tx"), link.losses()):
                if lost:
                    self._unit.log("overflow link=%s direction=%s" % (name, direction))

    def report(self) -> None:
        gc.collect()
        self._unit.log(
            "health heap_bytes=%d worst_pass_us=%d load_percent=%d"
            % (gc.mem_alloc(), self.worst_us, self.busy_us // (REPORT_EVERY_S * 10000))
        )
        self.busy_us = self.worst_us = 0

"""I3 and I5: the EVC's input packet, with the desk, the reset, standstill and the stored length."""

import struct

from oti.base.framing import Deframer
from oti.base.log import Log
from oti.evc import profile, sdt

_PACKET = ">BBHHH"
_PACKET_SIZE = 8
_NO, _YES = 1, 2  # two bits that differ, so that neither all zeros nor all ones is a statement


def has_advanced(count: int, since: int) -> bool:
    """A count that went back is an EVC that restarted, and no command."""
    return 0 < (count - since) & 0xFFFF < 256


class EvcInput:
    """The latest word from the EVC. Silence changes nothing here, except that it is not standstill."""

    def __init__(self, cycle_ms: int, log: Log) -> None:
        self._log = log
        self._deframer = Deframer()
        self._sink = sdt.Sink(profile.INPUT_PACKET, _PACKET_SIZE, cycle_ms)
        self._values: tuple[int, ...] | None = None  # None while the link is silent
        self.desk_open = self.standstill = False
        self.desk_count = self.stored_length_m = 0
        self.reset_asked = False
        self.request: bytearray | None = None  # the latest for the diagnostics, unchecked

    def receive(self, now: int, data: bytes) -> bool:
        """Return whether the EVC has said something new."""
        news = False
        for frame in self._deframer.feed(data):
            if len(frame) > 1 and frame[1] == profile.REQUEST_PACKET:
                self.request = frame
            elif self._sink.accept(now, frame):
                values = struct.unpack_from(_PACKET, frame, 2)
                if not (values[0] in (_NO, _YES) and values[1] in (_NO, _YES)):
                    self._fall_silent()
                elif values != self._values:
                    self._take(values)
                    news = True
            elif not self._sink.alive:
                self._fall_silent()
        return news

    def supervise(self, now: int) -> None:
        self._sink.supervise(now)
        if not self._sink.alive:
            self._fall_silent()

    def _fall_silent(self) -> None:
        if self._values:
            self._log.add("evc_link state=silent")
        self._values = None
        self.standstill = False

    def _take(self, values: tuple[int, ...]) -> None:
        desk, standstill, self.desk_count, reset_count, self.stored_length_m = values
        before, self._values = self._values, values
        self.desk_open, self.standstill = desk == _YES, standstill == _YES
        if not before:
            self._log.add("evc_link state=up")
        elif has_advanced(reset_count, before[3]):
            self.reset_asked = True
        if not before or before[1] != standstill:
            self._log.add("motion state=" + ("standstill" if self.standstill else "moving"))

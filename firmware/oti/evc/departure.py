"""When the train left the standstill in which the driver last acted.

The driver answers for the train as it stood then. Working the desk or the reset is such an act. So is
switching on the unit, or after it the EVC.
Whatever was lost since must not be confirmed away.
"""

from oti.base.ticks import MASK

_HEARING_CYCLES = 5  # a unit that has just started needs a few to hear its EVC
_EVC_NEW_CYCLES = 5
_OLDEST_MS = 86400000  # far from the clock's wrap


class Departure:
    def __init__(self, now: int) -> None:
        self._stood_at: int | None = now
        self.still_there = True
        self._heard = False
        self._cycles = 0

    def age_ms(self, now: int) -> int | None:
        """None if the unit knows of no such standstill."""
        return None if self._stood_at is None else (now - self._stood_at) & MASK

    def driver_acts_at_standstill(self, now: int) -> None:
        self._stood_at, self.still_there = now, True

    def forget(self) -> None:
        self._stood_at, self.still_there = None, False

    def on_packet(self, now: int, standstill: bool, evc_cycles: int) -> None:
        """`evc_cycles` is the packet's counter. If it is high, the link was dead while the EVC ran."""
        if not self._heard and evc_cycles <= _EVC_NEW_CYCLES:
            self.still_there = True
        if standstill and self.still_there:
            self._stood_at = now
        elif not (standstill or self._heard):
            self.forget()  # switched on while moving
        self.still_there, self._heard = self.still_there and standstill, True

    def on_silence(self) -> None:
        """The train may move unheard."""
        self.still_there = False

    def on_cycle(self, now: int) -> None:
        if not self._heard and self.still_there:
            self._cycles += 1
            self._stood_at, self.still_there = now, self._cycles <= _HEARING_CYCLES
        if self._stood_at is not None and (now - self._stood_at) & MASK > _OLDEST_MS:
            self.forget()

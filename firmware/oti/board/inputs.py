"""The diagnostics' four alarm contacts and two analogue inputs."""

import struct
from time import ticks_ms

from machine import ADC, Pin

from oti.base.ticks import MASK
from oti.board.pinmap import ALARM_CONTACTS, ANALOGUE
from oti.diagnostics.sensors import READINGS

_EVERY_MS = 50


class Inputs:
    def __init__(self) -> None:
        # A contact is closed to ground while all is well, so a broken wire is an alarm too.
        self._contacts = [Pin(ALARM_CONTACTS + bit, Pin.IN, Pin.PULL_UP) for bit in range(4)]
        self._analogue = [ADC(Pin(gpio)) for gpio in ANALOGUE]
        self._read_at = ticks_ms()
        self._before = 0

    def receive(self) -> bytes | None:
        """The readings, when they are due. A contact counts when it is open twice running."""
        now = ticks_ms()
        if (now - self._read_at) & MASK < _EVERY_MS:
            return None
        self._read_at, before = now, self._before
        self._before = sum(pin.value() << bit for bit, pin in enumerate(self._contacts))
        return struct.pack(READINGS, before & self._before, *[adc.read_u16() >> 4 for adc in self._analogue])

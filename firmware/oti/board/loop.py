"""The main loop: carries time, levels and bytes to the `Unit`, and its answers back."""

import os
import select
from time import ticks_ms, ticks_us

from machine import WDT

from oti.board import files, pinmap, restart
from oti.board.console import Console
from oti.board.health import REPORT_EVERY_S, Health
from oti.board.pio_link import PioLink
from oti.board.signals import Signals
from oti.board.uart_link import UartLink
from oti.store import Store
from oti.ticks import MASK
from oti.unit import EVC, Unit

# How long a hung loop can leave the outputs frozen.
WATCHDOG_MS = 200
# Erasing one sector may take 400 ms. The logic never shows Confirmed while it has something to write.
FLASH_WATCHDOG_MS = 2000
# After a reset USB has to come back and a terminal to open it, or the first lines would be lost.
LOG_HOLD_MS = 2000

_SAMPLE_MS = 5  # the contacts and the EVC link wake nobody
_CHORES_MS = 20  # a busy line may keep the chores waiting for this long
_CONFIG_SECOND = 5  # of every REPORT_EVERY_S, so that the two slow chores never share a pass


class Loop:
    def __init__(self, slot: str, console: Console) -> None:
        self._console = console
        self._signals = Signals()
        self._config_path = slot + "/unit.cfg"
        self._config = bytearray(files.read(self._config_path))

        cause, fault = restart.last_end()
        restart.note(restart.RUNNING)
        copies = (files.read(files.STATE[0]), files.read(files.STATE[1]))
        self.boot = Store(copies).boot
        entropy = int.from_bytes(os.urandom(4), "big") & MASK
        self.unit = Unit(self._config, copies, entropy, ticks_ms(), cause)
        if cause == "watchdog":
            fault = restart.save_watchdog(self.boot - 1)
        if fault:
            self.unit.log("fault " + fault)

        self._evc = PioLink(*pinmap.EVC)
        ports = [UartLink(index, *pins) for index, pins in enumerate(pinmap.PORTS)]
        self._links: list[UartLink | PioLink] = [ports[0], ports[1], self._evc]
        self._arrivals = select.poll()
        for port in ports:
            self._arrivals.register(port.uart, select.POLLIN)
        self._health = Health(self.unit, self._links)
        self._second_at = self._chores_at = ticks_ms()
        self._seconds = 0
        self._log_held = True
        self._watchdog = WDT(timeout=WATCHDOG_MS)

    def run(self) -> None:
        """Return when maintenance is asked for. Raise what has stopped the logic."""
        health, sleep = self._health, self._arrivals.ipoll
        receivers = [(channel, link.receive) for channel, link in enumerate(self._links)]
        while True:
            began_us = ticks_us()
            self._signals.sample()
            wait_ms = -1
            for channel, receive in receivers:
                data = receive()
                if data:
                    wait_ms = self._step(channel, data)
            idle = wait_ms < 0
            if idle:
                wait_ms = self._step(EVC, b"")
            # The only feed: the logic has just run, and the pins show what it said.
            self._watchdog.feed()

            now = ticks_ms()
            if (now - self._chores_at) & MASK >= _CHORES_MS:
                self._chores_at = now
                if self._console.maintenance_asked():
                    return
                if self._chores(now):
                    wait_ms = 0
                idle = True
            if idle and not self._log_held and self._print():
                wait_ms = 0

            took_us = (ticks_us() - began_us) & MASK
            health.busy_us += took_us
            if took_us > health.worst_us:
                health.worst_us = took_us
            sleep(wait_ms if wait_ms < _SAMPLE_MS else _SAMPLE_MS)

    def _step(self, channel: int, data: bytes) -> int:
        unit, signals = self.unit, self._signals
        wait_ms = unit.step(ticks_ms(), signals.contacts, signals.readback, channel, data)
        if unit.pins != signals.shown:
            signals.show(unit.pins)
        if unit.crash:
            raise unit.crash
        outbox = unit.outbox
        if outbox:
            for to, frame in outbox:
                self._links[to].send(frame)
            outbox.clear()
        if self._evc.queued:
            self._evc.flush()
        return wait_ms if wait_ms > 0 else 0

    def _chores(self, now: int) -> bool:
        """Do at most one slow thing. Return whether the logic must run at once."""
        self._signals.blink(now)
        write = self.unit.flash_write()
        if write:
            WDT(timeout=FLASH_WATCHDOG_MS)
            written = files.write(files.STATE[write[0]], write[1])
            WDT(timeout=WATCHDOG_MS)
            self.unit.flash_written(written)
            return True
        if (now - self._second_at) & MASK >= 1000:
            self._second_at = (self._second_at + 1000) & MASK
            self._each_second()
        return False

    def _each_second(self) -> None:
        self._seconds = (self._seconds + 1) % REPORT_EVERY_S
        if self._seconds * 1000 >= LOG_HOLD_MS:
            self._log_held = False
        self._health.log_losses()
        if not self._seconds:
            self._health.report()
        elif self._seconds == _CONFIG_SECOND:
            # The self-test compares this buffer with what it held at power-on.
            self._config[:] = files.read(self._config_path)

    def _print(self) -> bool:
        """Return whether there may be more to print at once."""
        console = self._console
        if console.busy:
            return console.write_some()
        line = self.unit.log_line()
        if line:
            console.begin(line)
        return bool(line)

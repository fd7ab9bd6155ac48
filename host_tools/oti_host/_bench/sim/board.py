"""A simulated board: the clock, pins, flash and power supply around one unit's firmware."""

import random
from collections.abc import Callable

from oti_host._bench.sim.agenda import Agenda
from oti_host._bench.sim.engine import Engine, Firmware
from oti_host._bench.sim.frame_faults import Bytes
from oti_host._bench.sim.wire import Wire

EVC = 2
FLASH_WRITE_MS = 15.0
MAX_DRIFT = 100e-6

_TICKS = 1 << 30
_RESTART_AFTER_CRASH_MS = 1000
_BOUNCE_MS = (0.3, 3.5)  # between edges: less than the shortest debounce time


class Board:
    def __init__(
        self,
        agenda: Agenda,
        engine: Engine,
        config: bytes,
        contacts: int,
        chance: random.Random,
        keep_bytes: bool,
    ) -> None:
        self._agenda, self._engine, self._chance = agenda, engine, chance
        self._provisioned = config
        self._config = bytearray(config)  # the firmware keeps this very buffer
        self._contacts = contacts
        self._bounce_until_ms = [0.0, 0.0]  # by port
        self._bouncing = self._bounce_levels = 0  # the contacts that bounce, and what they show
        self._faults: set[str] = set()
        self._flipped: dict[str, int] = {}
        self._readback_fault = 0
        self._wrap_ms = 0.0
        self._rate = 1 + chance.uniform(-MAX_DRIFT, MAX_DRIFT)
        self._offset = 0
        self._firmware: Firmware | None = None
        self._wake_ms: float | None = None
        self._writing: tuple[int, bytes] | None = None
        self._pins = 0

        self.wires: list[Wire | None] = [None, None, None]  # outgoing, by channel
        self.flash = [b"", b""]
        self.writes_ms: list[float] = []  # when each write to flash began
        self.torn_writes = 0
        self.log: list[tuple[float, str]] = []
        self.pins: list[tuple[float, int]] = []
        self.evc_bytes = bytearray() if keep_bytes else None

    def receiver(self, channel: int) -> Callable[[Bytes], None]:
        return lambda data: self._step(channel, data)

    def set_contacts(self, contacts: int) -> None:
        if contacts != self._contacts:
            self._contacts = contacts
            self._step()

    def set_faults(self, parts: set[str]) -> None:
        """Break or mend the hardware that each function's self-test watches."""
        self._faults = parts
        self._readback_fault = 0b0001 if "oti_i" in parts else 0
        if not parts:
            self._flipped = {}
        self._load_config()

    def corrupt_config(self, part: str, bit: int) -> None:
        """Flip a bit of that function's line, in RAM and in flash. The count goes round the line."""
        self._flipped[part] = bit
        self._load_config()

    def swap(self, config: bytes) -> None:
        """A new board, with empty flash, while the power is off."""
        self._provisioned, self.flash = config, [b"", b""]
        self._load_config()

    def set_clock(self, drift_ppm: float | None, wrap_ms: float | None) -> None:
        """Call before the first power-on."""
        if drift_ppm is not None:
            self._rate = 1 + drift_ppm * 1e-6
        self._wrap_ms = wrap_ms or 0

    def bounce(self, port: int, for_ms: float, chance: random.Random) -> None:
        """A coupler's contacts show any levels, valid or not, and never keep them."""
        mask, agenda = 0b11 << 2 * port, self._agenda
        self._bounce_until_ms[port] = max(self._bounce_until_ms[port], agenda.now_ms + for_ms)

        def edge(_: None) -> None:
            left_ms = self._bounce_until_ms[port] - agenda.now_ms
            shown = self._bounce_levels if self._bouncing & mask else self._contacts
            self._bouncing &= ~mask
            self._bounce_levels &= ~mask
            if left_ms > 1e-6:
                self._bouncing |= mask
                self._bounce_levels |= (shown ^ chance.randint(1, 3) << 2 * port) & mask
                agenda.at(agenda.now_ms + min(left_ms, chance.uniform(*_BOUNCE_MS)), edge)
            self._step()

        if not self._bouncing & mask:
            edge(None)

    def power_on(self, cause: str = "power_on") -> None:
        if self._firmware:
            return
        chance = self._chance
        # Half of all clocks wrap within 20 s.
        ticks = _TICKS - chance.randrange(1, 20_000) if chance.random() < 0.5 else chance.randrange(_TICKS)
        if self._agenda.now_ms < self._wrap_ms:
            ticks = -round((self._wrap_ms - self._agenda.now_ms) * self._rate) % _TICKS
        self._offset = ticks - int(self._agenda.now_ms * self._rate)
        copies = (self.flash[0], self.flash[1])
        self._firmware = self._engine.boot(self._config, copies, chance.getrandbits(30), ticks, cause)
        self._step()

    def power_off(self) -> None:
        if self._writing:
            slot, data = self._writing
            self.flash[slot] = data[: self._chance.randrange(len(data))]
            self.torn_writes += 1
        if self._firmware:
            self._engine.release(self._firmware)
        self._firmware = self._writing = self._wake_ms = None
        self._show(0)
        for wire in self.wires:
            if wire:
                wire.interrupt()

    def _load_config(self) -> None:
        config = self._provisioned
        self._config[:] = config
        if "oti_l" in self._faults:
            self._config[config.rindex(b"length_mm=") + len(b"length_mm=")] ^= 0x01
        for part, bit in self._flipped.items():
            start = 0 if part == "oti_i" else config.index(b"\n") + 1
            self._config[start + bit // 8 % (config.index(b"\n", start) - start)] ^= 1 << bit % 8

    def _wake(self, t_ms: float) -> None:
        if t_ms == self._wake_ms:
            self._wake_ms = None
            self._step()

    def _step(self, channel: int = EVC, data: Bytes = b"") -> None:
        firmware = self._firmware
        if firmware is None:
            return
        now_ms = self._agenda.now_ms
        count = int(now_ms * self._rate)
        readback = self._pins ^ self._readback_fault
        contacts = (
            self._contacts & ~self._bouncing | self._bounce_levels if self._bouncing else self._contacts
        )
        wait_ms = firmware.step((count + self._offset) % _TICKS, contacts, readback, channel, data)

        if firmware.pins != self._pins:
            self._show(firmware.pins)
            if firmware.crash:
                self._agenda.at(now_ms + _RESTART_AFTER_CRASH_MS, self._restart, firmware)
        outbox = firmware.outbox
        if outbox:
            for to, frame in outbox:
                wire = self.wires[to]
                if wire:
                    wire.send(frame)
                if to == EVC and self.evc_bytes is not None:
                    self.evc_bytes += frame
            outbox.clear()
        while line := firmware.log_line():
            self.log.append((now_ms, line.decode().rstrip()))
        if not self._writing and (write := firmware.flash_write()):
            self._writing = write
            self.writes_ms.append(now_ms)
            self._agenda.at(now_ms + FLASH_WRITE_MS, self._finish_write, firmware)

        # A hair after the tick, so that rounding cannot wake the unit before it.
        wake_ms = (count + wait_ms) / self._rate + 1e-4 if wait_ms else now_ms
        if self._wake_ms is None or wake_ms < self._wake_ms:
            self._wake_ms = wake_ms
            self._agenda.at(wake_ms, self._wake, wake_ms)

    def _finish_write(self, firmware: Firmware) -> None:
        if firmware is self._firmware and self._writing:
            slot, data = self._writing
            self.flash[slot] = data
            self._writing = None
            firmware.flash_written(True)
            self._step()

    def _restart(self, firmware: Firmware) -> None:
        if firmware is self._firmware:
            self.power_off()
            self.power_on("crash")

    def _show(self, pins: int) -> None:
        if pins != self._pins:
            self._pins = pins
            self.pins.append((self._agenda.now_ms, pins))

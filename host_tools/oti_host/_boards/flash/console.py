"""A board's console, which leaves USB at each reset and may come back under another name."""

import os
import time
from contextlib import suppress

import serial
from serial.tools.list_ports import comports

from oti_host._formats.ports import PortError, open_port

_POLL_S = 0.005
_REOPEN_S = 0.1
_KEPT_BYTES = 1 << 16


class Console:
    """Reading and writing raise OSError when the port has gone."""

    def __init__(self, port: str, timeout_s: float) -> None:
        self.port, self.timeout_s = port, timeout_s
        self.serial = self._open(port)
        device = os.path.realpath(port) if os.path.exists(port) else port
        # The USB socket, not the serial number: two Picos can have the same one.
        self._socket = next((found.location for found in comports() if found.device == device), None)

    def _open(self, device: str) -> serial.Serial:
        line = open_port(device, timeout_s=self.timeout_s)
        # RFC 2217 has no write timeout, and a port that has just gone shows that at its first use.
        if not device.startswith("rfc2217:"):
            with suppress(OSError):
                line.write_timeout = self.timeout_s
        return line

    def close(self) -> None:
        with suppress(OSError):
            self.serial.close()

    def reopen(self, deadline: float) -> bool:
        """Wait for the port to come back. Closing it first lets the system reuse its name."""
        self.close()
        while time.monotonic() < deadline:
            time.sleep(_REOPEN_S)
            for name in self._names():
                # A new device is forbidden until udev has set its group.
                with suppress(PortError):
                    self.serial = self._open(name)
                    return True
        return False

    def _names(self) -> list[str]:
        if not self._socket:
            return [self.port]
        try:
            return [found.device for found in comports() if found.location == self._socket]
        except (OSError, TypeError, ValueError):  # pyserial trips over a device that is half gone
            return []

    def listen(self, time_s: float, *endings: bytes) -> bytes:
        """What the board says until one of `endings`, or for `time_s`. It reads nothing beyond the ending."""
        heard, deadline = bytearray(), time.monotonic() + time_s
        while time.monotonic() < deadline and not heard.endswith(endings):
            if self.serial.in_waiting:
                heard += self.serial.read(1)
                del heard[:-_KEPT_BYTES]
            else:
                time.sleep(_POLL_S)
        return bytes(heard)

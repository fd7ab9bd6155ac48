"""The USB console: the log goes out and one command comes in, and neither ever waits."""

import select
import sys

from oti.unit import Unit

MAINTENANCE = b"OTI MAINTENANCE"
_WRITE_BYTES, _READ_BYTES = 40, 32  # in one call


class Console:
    def __init__(self) -> None:
        self._in, self._out = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._typed = self._line = b""
        self._sent = 0

    def print_some(self, unit: Unit) -> bool:
        """Print a little of the unit's log. Return whether there may be more to print at once."""
        line = self._line
        if not line:
            line = unit.log_line()
            if line:
                self._line, self._sent = line[:-1] + b"\r\n", 0
            return line != b""
        poll, write = self._writable.ipoll, self._out.write
        # A poll promises room for one byte. Writing two could wait 500 ms for a host that does not read.
        for index in range(self._sent, min(self._sent + _WRITE_BYTES, len(line))):
            for _ in poll(0):
                write(line, index, 1)  # type: ignore[call-arg, call-overload, unused-ignore]
                break
            else:
                self._sent = index
                return False
        self._sent += _WRITE_BYTES
        if self._sent >= len(line):
            self._line = b""
        return True

    def maintenance_asked(self) -> bool:
        for _ in range(_READ_BYTES):
            for _event in self._readable.ipoll(0):
                break
            else:
                return False
            byte = self._in.read(1)
            if byte in b"\r\n" and self._typed.upper() == MAINTENANCE:
                self._typed = b""
                return True
            # Any control character starts the line afresh, as Ctrl-C does in a shell.
            self._typed = b"" if byte < b" " else (self._typed + byte)[: len(MAINTENANCE) + 1]
        return False

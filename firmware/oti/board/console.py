"""The USB console: the log goes out and one command comes in, and neither ever waits."""

import select
import sys

MAINTENANCE = b"OTI MAINTENANCE"
BYTES_PER_CALL = 12


class Console:
    def __init__(self) -> None:
        self._in, self._out = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._typed = self._line = b""
        self._sent = 0
        self.busy = False  # with a line

    def begin(self, line: bytes) -> None:
        self._line, self._sent, self.busy = line[:-1] + b"\r\n", 0, True

    def write_some(self) -> bool:
        """Return whether the host is taking bytes."""
        line, poll, write = self._line, self._writable.ipoll, self._out.write
        # A poll promises room for one byte. Writing two could wait 500 ms for a host that does not read.
        for index in range(self._sent, min(self._sent + BYTES_PER_CALL, len(line))):
            for _ in poll(0):
                write(line, index, 1)  # type: ignore[call-arg, call-overload, unused-ignore]
                break
            else:
                self._sent = index
                return False
        self._sent += BYTES_PER_CALL
        self.busy = self._sent < len(line)
        return True

    def maintenance_asked(self) -> bool:
        for _ in range(BYTES_PER_CALL):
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

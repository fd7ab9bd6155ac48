"""Where an emulated unit's EVC link and log come out: a pseudo-terminal or a loopback socket.

Like a wire, an outlet keeps nothing for a reader who is not there, and never waits for one who is slow.
"""

import os
import socket
import sys
from abc import ABC, abstractmethod
from contextlib import suppress

if sys.platform != "win32":
    import termios
    import tty

_READ_SIZE = 4096


class Outlet(ABC):
    name: str  # what to give to pyserial

    def __init__(self) -> None:
        self.attached = False
        self._unsent = b""

    def write(self, data: bytes) -> None:
        """Sends a frame or a line whole or not at all, so that a slow reader sees gaps and no damage."""
        if self.attached and self.flush():
            self._unsent = data
            self.flush()

    def flush(self) -> bool:
        if self._unsent:
            with suppress(OSError):
                self._unsent = self._unsent[self._send(self._unsent) :]
        return not self._unsent

    def _detach(self) -> None:
        self.attached, self._unsent = False, b""

    @abstractmethod
    def read(self) -> bytes:
        """Whatever has arrived. It also finds out whether a reader is attached."""

    @abstractmethod
    def _send(self, data: bytes) -> int: ...

    @abstractmethod
    def close(self) -> None: ...


class Terminal(Outlet):
    def __init__(self) -> None:
        super().__init__()
        self._master, slave = os.openpty()
        self.name = os.ttyname(slave)
        os.set_blocking(self._master, False)
        _make_fresh(slave)

    def read(self) -> bytes:
        try:
            data = os.read(self._master, _READ_SIZE)
        except BlockingIOError:
            self.attached = True
            return b""
        except OSError:  # how Linux says that nobody has the other end open
            data = b""
        if data:
            self.attached = True
        elif self.attached:
            self._detach()
            with suppress(OSError, termios.error):
                _make_fresh(os.open(self.name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK))
        return data

    def _send(self, data: bytes) -> int:
        return os.write(self._master, data)

    def close(self) -> None:
        os.close(self._master)


def _make_fresh(slave: int) -> None:
    """No echo, no translation, and no old telegram for the next reader. Closes `slave`."""
    try:
        tty.setraw(slave, termios.TCSANOW)
        termios.tcflush(slave, termios.TCIFLUSH)
    finally:
        os.close(slave)


class Socket(Outlet):
    """Serves one client at a time, as a serial port would."""

    def __init__(self) -> None:
        super().__init__()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self._client: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self) -> bytes:
        data = self._receive(self._client) if self._client else b""
        # Only once the client is drained can it be told from one that has left.
        if not data:
            with suppress(OSError):
                self._admit(self._server.accept()[0])
        return data

    def _receive(self, client: socket.socket) -> bytes:
        try:
            data = client.recv(_READ_SIZE)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            client.close()
            self._client = None
            self._detach()
        return data

    def _admit(self, client: socket.socket) -> None:
        if self._client:
            client.close()
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _READ_SIZE)
        self._client, self.attached = client, True

    def _send(self, data: bytes) -> int:
        return self._client.send(data) if self._client else 0

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._server.close()

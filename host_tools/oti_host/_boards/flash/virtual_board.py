"""An emulated board: MicroPython for Unix behind a pseudo-terminal, with a folder for its flash.

As on USB, the port goes away at each reset and a new one comes. A symbolic link keeps the name steady.
"""

import fcntl
import os
import select
import subprocess
import threading
import time
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from oti_host._formats.errors import InputError, cause_of

# A busy computer pauses a process for longer than the firmware's watchdog allows.
WATCHDOG_FLOOR_S = 5.0
_BACKLOG_BYTES = 1 << 16


class VirtualBoard:
    """`folder`/flash holds its files, and `folder`/port is its console.

    With `hardware`, a fake `machine` lets it run main.py and reset. Without, it is the bare REPL.
    """

    def __init__(self, folder: Path, micropython: list[str], *, hardware: bool = True) -> None:
        self.flash, self.port = folder / "flash", folder / "port"
        self.resets: list[str] = []  # the cause of each: "reset" or "watchdog"
        self.watchdog_deadline: float | None = None  # while it is running
        self._micropython, self._hardware = micropython, hardware
        self._note = 0
        self._off, self._plugged = threading.Event(), threading.Event()
        self._failure: str | None = None

    @contextmanager
    def powered(self) -> Iterator["VirtualBoard"]:
        with ExitStack() as stack:
            self._claim(stack)
            self._note = 0
            self._off.clear()
            self._plugged.clear()
            self._thread = threading.Thread(target=self._serve, daemon=True)
            self._thread.start()
            stack.callback(self.cut_power)
            self._plugged.wait()
            self._raise_failure()
            yield self

    def cut_power(self) -> None:
        self._off.set()
        self._thread.join()

    def wait(self) -> None:
        """Until the power is cut, or the emulation fails."""
        self._off.wait()
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._failure:
            raise InputError(f"{self.flash.parent}: the board cannot run: {self._failure}")

    def _claim(self, stack: ExitStack) -> None:
        folder = self.flash.parent
        try:
            if self.port.exists() and not (self.port.is_symlink() and self.port.is_char_device()):
                raise InputError(f"{self.port}: is in the way of the board's port; give a new folder")
            self.flash.mkdir(parents=True, exist_ok=True)
            fcntl.flock(_closing(stack, os.open(self.flash, os.O_RDONLY)), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: its board is running already; give another folder") from None
        except OSError as error:
            raise InputError(
                f"{folder}: cannot hold a board: {cause_of(error)}; give another folder"
            ) from None

    def _serve(self) -> None:
        try:
            warm = False
            while cause := self._live_once(warm):
                self.resets.append(cause)
                warm = True
        except OSError as error:
            self._failure = str(error)
        finally:
            self._off.set()
            self._plugged.set()

    def _live_once(self, warm: bool) -> str | None:
        """From one boot to the next reset, whose cause it returns."""
        with ExitStack() as stack:
            # Two terminals, since MicroPython changes the settings of its own and flushes it.
            usb, port = (_closing(stack, end) for end in os.openpty())
            chip, console = (_closing(stack, end) for end in os.openpty())
            reports, reporter = (_closing(stack, end) for end in os.pipe())
            for end in (port, console):
                tty.setraw(end)
            fake = ["-i", str(Path(__file__).with_name("fake_pico.py")), str(reporter), str(self._note)]
            process = subprocess.Popen(
                self._micropython + ([*fake, "warm" if warm else "cold"] if self._hardware else []),
                stdin=console,
                stdout=console,
                stderr=console,
                cwd=self.flash,
                # A home that does not exist keeps the REPL's history out of the user's.
                env={**os.environ, "MICROPYPATH": ".frozen", "HOME": str(self.flash.resolve() / "none")},
                pass_fds=[reporter],
                start_new_session=True,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            self.port.unlink(missing_ok=True)
            self.port.symlink_to(os.ttyname(port))
            stack.callback(self.port.unlink, missing_ok=True)
            self.watchdog_deadline = None
            self._plugged.set()
            return self._relay(process, usb, chip, reports)

    def _relay(self, process: "subprocess.Popen[bytes]", usb: int, chip: int, reports: int) -> str | None:
        waiting = {usb: bytearray(), chip: bytearray()}  # what each end has yet to take
        for end in waiting:
            os.set_blocking(end, False)
        while not self._off.is_set():
            readable = select.select([usb, chip, reports], [e for e in waiting if waiting[e]], [], 0.01)[0]
            for source, target in ((usb, chip), (chip, usb)):
                with suppress(BlockingIOError):
                    if source in readable:
                        waiting[target] += os.read(source, 4096)
                        del waiting[target][:-_BACKLOG_BYTES]
                    if waiting[target]:
                        del waiting[target][: os.write(target, waiting[target])]
            if reports in readable and self._wants_reset(os.read(reports, 1 << 16)):
                return "reset"
            if self.watchdog_deadline and time.monotonic() > self.watchdog_deadline:
                return "watchdog"
            if process.poll():
                raise OSError(f"MicroPython ended with code {process.returncode}")
            if process.returncode == 0:  # Ctrl-D
                return "reset"
        return None

    def _wants_reset(self, reports: bytes) -> bool:
        for word, value in map(bytes.split, reports.splitlines()):
            if word == b"note":
                self._note = int(value)
            elif word == b"watchdog":
                self.watchdog_deadline = time.monotonic() + max(int(value) / 1000, WATCHDOG_FLOOR_S)
            else:
                return True
        return False


def _closing(stack: ExitStack, descriptor: int) -> int:
    stack.callback(os.close, descriptor)
    return descriptor

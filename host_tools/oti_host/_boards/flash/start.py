"""Listens to a board after its reset, to tell whether the new firmware runs."""

import time
from contextlib import suppress

from oti_host._boards.flash.console import Console
from oti_host._boards.flash.repl import BoardError
from oti_host._formats.logline import LogLine, LogLineError, parse_line

_SETTLE_S = 0.3
_BAD_ENDS = ("crash", "watchdog")


def await_self_tests(console: Console) -> list[LogLine]:
    """The results of the power-on self-test, or none if the board stays silent."""
    results: list[LogLine] = []
    deadline = time.monotonic() + console.timeout_s
    while (left_s := deadline - time.monotonic()) > 0:
        try:
            text = console.listen(left_s, b"\n").decode(errors="replace").strip()
        except OSError:
            console.reopen(deadline)
            continue
        if "OTI no firmware" in text:
            raise BoardError(f"the board says {text[text.index('OTI no firmware') :]}")
        with suppress(LogLineError):
            line = parse_line(text[max(0, text.find("OTI1 ")) :])
            if line.event == "crash" or (line.event == "boot" and line.fields.get("cause") in _BAD_ENDS):
                raise BoardError("it has crashed; `oti info` shows where")
            if line.event == "self_test":
                results.append(line)
                deadline = min(deadline, time.monotonic() + _SETTLE_S)  # OTI-I and OTI-L fail separately
    return results

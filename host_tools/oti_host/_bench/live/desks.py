"""The two ways to work the EVC emulator: lines for scripts, and keys under a live display."""

import os
import re
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from oti_host._bench.live import commands
from oti_host._bench.live.cab import ACTIONS, MAX_SPEED_KMH, Cab, q_integrity_text, train_data_text
from oti_host._evc import codes, readings
from oti_host._evc.diagnostics import wording as diagnostics
from oti_host._formats.console import Output
from oti_host._formats.errors import InputError
from oti_host._formats.text import one_line

if sys.platform == "win32":
    import msvcrt
else:
    import select
    import termios
    import tty

_KEYS = "d desk   r reset   + - speed   0 stop   c driver confirms{validate}   q quit"
_SPEED_STEP_KMH = 10
_MAX_ALARM_LINES = 4
_STYLES = {codes.CONFIRMED: "black on green", codes.UNKNOWN: "black on yellow", codes.LOST: "white on red"}
# An arrow key sends letters after an escape, and Left must not pass for D.
_KEY = re.compile(r"\x1b[\[O][0-9;]*.?|\x1b.?|.", re.DOTALL)
_ARROWS = {"\x1b[A": "+", "\x1bOA": "+", "\x1b[B": "-", "\x1bOB": "-"}


class PlainDesk:
    def __init__(self, output: Output) -> None:
        self._output = output
        self.say = output.say

    @contextmanager
    def showing(self, cab: Cab, title: str) -> Iterator[None]:
        usages = [commands.usage(action, without="unit") for action in ACTIONS]
        self._script = commands.Script(self._output, (*usages, "wait SECONDS", "quit"))
        yield

    def work(self, cab: Cab) -> bool:
        """Carry out the next command, if any. Return whether to go on."""
        if cab.ready:
            self._script.work(cab.now_ms, cab.obey)
        return not (self._script.quit or self._output.gone)


class Display:
    """Rich draws it from a thread of its own, so a terminal that stops does not stop the input packets."""

    def __init__(self) -> None:
        self._history: deque[str] = deque(maxlen=200)
        self._console = Console(highlight=False)
        self._quit = False

    def say(self, t_ms: float, event: str, text: str, **fields: Any) -> None:
        self._history.append(f"{t_ms / 1000:9.3f}  {text}")

    @contextmanager
    def showing(self, cab: Cab, title: str) -> Iterator[None]:
        live = Live(
            console=self._console,
            screen=True,
            refresh_per_second=8,
            get_renderable=lambda: self._draw(cab, title),
        )
        with _single_keys(), live:
            yield

    def work(self, cab: Cab) -> bool:
        for key in _KEY.findall(_read_keys()):
            try:
                match _ARROWS.get(key, key.lower()):
                    case "q":
                        self._quit = True
                    case "d":
                        cab.obey(["close_desk" if cab.evc.onboard.desk_open else "open_desk"])
                    case "r":
                        cab.obey(["reset"])
                    case "c":
                        cab.obey(["driver_confirm"])
                    case "v":
                        cab.obey(["validate_length"])
                    case "+" | "=":
                        cab.obey(["set_speed", str(min(cab.speed_kmh + _SPEED_STEP_KMH, MAX_SPEED_KMH))])
                    case "-":
                        cab.obey(["set_speed", str(max(cab.speed_kmh - _SPEED_STEP_KMH, 0))])
                    case "0":
                        cab.obey(["set_speed", "0"])
            except InputError as error:
                self.say(cab.now_ms, "refused", f"Refused: {error}")
        return cab.unsent or not self._quit

    def _draw(self, cab: Cab, title: str) -> RenderableType:
        reading, lengths, data = cab.reading, cab.lengths, cab.train_data
        desk_open = cab.evc.onboard.desk_open
        width = min(self._console.width, 100)
        style = f"bold {_STYLES.get(reading.integrity, 'reverse')}"
        banner = [
            _line(text.center(width), style) for text in ("", readings.STATES[reading.integrity].upper(), "")
        ]
        facts = {
            "Length": readings.length(reading),
            "From cab A": f"{lengths.front.nominal_m} m in front, {lengths.rear.nominal_m} m in rear"
            if lengths
            else "no lengths",
            "Desk": "open" if desk_open else "closed",
            "Speed": f"{cab.speed_kmh:g} km/h" if cab.speed_kmh else "standstill",
            "Train data": train_data_text(data),
            "Q_INTEGRITY": q_integrity_text(data),
            **_diagnostic_facts(cab),
            "Link": f"{cab.received:,} bytes received; {cab.port_state}",
            "Recording": str(cab.recording.path) if cab.recording else "off",
        }
        table = Table.grid(padding=(0, 2))
        table.add_column(min_width=11, no_wrap=True)
        table.add_column(max_width=max(width - 13, 1))
        for name, value in facts.items():
            table.add_row(_line(name, "dim"), _line(value))
        top = [_line(f"{title}   {cab.now_ms / 1000:.1f} s", "bold"), *banner, _line(_advice(cab))]
        alarms = _alarm_lines(cab, width)
        top += alarms
        room = self._console.height - len(facts) - len(alarms) - 8
        history = [_line(text) for text in list(self._history)[-room:]] if room > 0 else []
        keys = _KEYS.format(validate="   v validate" * cab.evc.onboard.validates_shorter_length)
        return Group(*top, table, _line(""), _line(keys, "bold"), _line(""), *history)


def _alarm_lines(cab: Cab, width: int) -> list[Text]:
    """Not in red, which is Lost's."""
    watch = cab.evc.diagnostics
    alarmed = sorted(watch.alarmed, key=lambda member: not member.status.alarms)
    lead = "ALARM" if watch.report else "LAST KNOWN"
    texts = [f" {lead} {diagnostics.trouble(member)}" for member in alarmed]
    if len(texts) > _MAX_ALARM_LINES:
        # In turns, so that the driver gets to see every one.
        shown = _MAX_ALARM_LINES - 1
        first = int(cab.now_ms // 3000) * shown % len(texts)
        texts = [*(texts * 2)[first : first + shown], f" {len(texts)} units in all, shown in turns"]
    return [_line(text.ljust(width), "bold white on magenta") for text in texts]


def _diagnostic_facts(cab: Cab) -> dict[str, str]:
    watch, facts = cab.evc.diagnostics, {}
    if watch.consists:
        facts["Composition"] = diagnostics.composition([consist.name for consist in watch.consists])
    if watch.declaration:
        facts["Declared"] = (
            f"{watch.declaration.id}: {diagnostics.verdict(watch.verdict, watch.differences())}"
        )
    if cab.centre:
        facts["Centre"] = f"{cab.centre.broker.access.name}: {cab.centre.broker.state or 'connecting'}"
    return facts


def _advice(cab: Cab) -> str:
    reading, onboard = cab.reading, cab.evc.onboard
    if reading.integrity == codes.NO_SIGNAL:
        return cab.hint or f"{readings.NO_SIGNAL[reading.signal].capitalize()}."
    if not onboard.desk_open:
        return "Press d to open the desk."
    if reading.integrity == codes.LOST:
        return "Lost holds until the desk closes, or until a reset at standstill."
    if cab.train_data.awaits_validation:
        return "Check that no vehicle is missing from the length, then press v at standstill."
    return ""


def _line(text: str, style: str = "") -> Text:
    return Text(one_line(text), style, no_wrap=True, overflow="ellipsis")


@contextmanager
def _single_keys() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    before = termios.tcgetattr(0)
    tty.setcbreak(0)
    # Ctrl-S and Ctrl-Z would leave a frozen Confirmed on the screen.
    mode = termios.tcgetattr(0)
    mode[tty.IFLAG] &= ~termios.IXON
    mode[tty.CC][termios.VSUSP] = bytes([os.fpathconf(0, "PC_VDISABLE")])
    termios.tcsetattr(0, termios.TCSANOW, mode)
    try:
        yield
    finally:
        with suppress(termios.error):  # the terminal may have gone
            termios.tcsetattr(0, termios.TCSAFLUSH, before)


def _read_keys() -> str:
    if sys.platform == "win32":
        key = msvcrt.getwch() if msvcrt.kbhit() else ""
        return {"H": "+", "P": "-"}.get(msvcrt.getwch(), "") if key in ("\0", "\xe0") else key
    if not select.select([0], [], [], 0)[0]:
        return ""
    try:
        return os.read(0, 256).decode("latin-1") or "q"
    except OSError:  # the terminal has gone
        return "q"

"""Sets the live bench up, and keeps its virtual time level with the wall clock."""

import math
import os
import time
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

from oti_host._bench.live import commands
from oti_host._bench.live.live_bench import LiveBench
from oti_host._bench.live.outlets import Outlet, Socket, Terminal
from oti_host._bench.live.real_board import couplers_text, parse_boards
from oti_host._bench.sim.board import EVC
from oti_host._bench.sim.engine import start_engine
from oti_host._evc.live.line import PSEUDO_TERMINALS, Line
from oti_host._formats.console import Clock, Input, Output, Stop
from oti_host._formats.errors import InputError
from oti_host._formats.ports import BAUD
from oti_host._scenario.model import Scenario
from oti_host._scenario.train import Train

_PASS_S = 0.004
_SLICE_MS = 25  # the most that is caught up between two looks at the ports
_LOOK_EVERY_MS = 40
_MAX_LAG_MS = 1000
_WARN_EVERY_S = 10
_OWN_COMMANDS = (
    "wait SECONDS    hold back the commands that follow",
    "start           switch on a train that --hold keeps waiting",
    "quit",
)


class Emulation:
    """Everything that it opens is closed by `stack`."""

    def __init__(
        self,
        stack: ExitStack,
        output: Output,
        bench: type[LiveBench],
        scenario: Scenario,
        engine: str,
        board_options: tuple[str, ...],
        sockets: bool,
        links: Path | None,
    ) -> None:
        self._output, self._scenario, self._engine = output, scenario, engine
        self._clock = Clock()
        self._held = self._quit = False
        self._wait_until_ms = 0.0
        train = Train(scenario)
        if scenario.radio and board_options:
            raise InputError("--board: a radio train has no wire for a real board; give a wired scenario")
        self._actions = commands.actions_for(scenario)
        self._real = parse_boards(board_options, train)
        lines = {
            unit: {
                channel: stack.enter_context(closing(Line(port, BAUD, partial(self._port_changed, port))))
                for channel, port in ports.items()
            }
            for unit, ports in self._real.items()
        }
        outlets = {
            unit: {kind: _open_outlet(stack, sockets) for kind in self._kinds(unit)} for unit in train.units
        }
        self._ports = {
            unit: {
                kind: _link(stack, links / f"{unit}.{kind}", outlet.name) if links else outlet.name
                for kind, outlet in own.items()
            }
            for unit, own in outlets.items()
        }
        started = stack.enter_context(closing(start_engine(engine)))
        self._bench = bench(scenario, started, outlets, lines, output)

    def run(self, stop: Stop, hold: bool, for_s: float | None) -> None:
        agenda, clock, typed = self._bench.agenda, self._clock, Input()
        end_ms = math.inf if for_s is None else for_s * 1000
        self._held = hold
        self._announce()
        looked_s = warned_s = -math.inf
        clock.set(0)
        while not (stop.asked or self._quit) and agenda.now_ms < end_ms:
            now_s = time.monotonic()
            look = (now_s - looked_s) * 1000 >= _LOOK_EVERY_MS
            looked_s = now_s if look else looked_s
            if self._held:
                clock.set(0)
                self._bench.notice_readers()
            else:
                if clock.ms - agenda.now_ms > _MAX_LAG_MS:
                    clock.set(agenda.now_ms)
                    if now_s - warned_s > _WARN_EVERY_S:
                        warned_s = now_s
                        self._say("behind", "This computer is not keeping up: the train runs slow")
                agenda.run_until(min(clock.ms, agenda.now_ms + _SLICE_MS, end_ms))
                self._bench.exchange(look)
            if agenda.now_ms >= self._wait_until_ms and (line := typed.take()) is not None:
                self._obey(line)
            if clock.ms - agenda.now_ms < _SLICE_MS:
                time.sleep(_PASS_S)

    def _kinds(self, unit: str) -> tuple[str, ...]:
        if unit not in self._real:
            return ("evc", "log")
        return ("evc",) if EVC in self._real[unit] else ()

    def _say(self, event: str, text: str, **fields: object) -> None:
        self._output.say(self._bench.agenda.now_ms, event, text, **fields)

    def _port_changed(self, port: str, connected: bool, cause: str) -> None:
        self._say("port", f"{port}: {cause or 'connected'}", port=port, connected=connected)

    def _announce(self) -> None:
        rows = [("Unit", "EVC link", "Log")]
        rows += [(unit, own.get("evc", "-"), own.get("log", "-")) for unit, own in self._ports.items()]
        first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
        table = [f"{unit:{first}}  {evc:{second}}  {log}" for unit, evc, log in rows]
        self._output.text(self._scenario.title, "", *table, "")
        if port := next((own["evc"] for own in self._ports.values() if "evc" in own), None):
            self._output.text(f"In another terminal: oti evc --port {port}")
        self._output.text("Type faults here, in a scenario's words. `help` lists them and `quit` ends.", "")
        engine = "MicroPython" if self._engine == "micropython" else "CPython"
        state = "Waiting for `start`" if self._held else "Running"
        self._say("ready", f"{state}, with the firmware on {engine}", engine=self._engine, units=self._ports)
        for name in self._real:
            unit = self._bench.train.units[name]
            consist = unit.consist
            text = (
                f"The real board {name} must be end {unit.end} of consist {consist.name} "
                f"(units = {consist.units}, length_m = {consist.length_m:g}, "
                f"tolerance_m = {consist.tolerance_m:g}, sil = {consist.sil}), "
                f"switched {'on' if unit.powered else 'off'}, "
                f"with {couplers_text(self._bench.train.contacts(name))}"
            )
            self._say("by_hand", text, unit=name)

    def _obey(self, line: str) -> None:
        bench = self._bench
        try:
            match commands.split(line):
                case []:
                    pass
                case ["quit" | "exit"]:
                    self._quit = True
                case ["help" | "?", *_]:
                    self._output.text(*map(commands.usage, self._actions), *_OWN_COMMANDS)
                case ["start"]:
                    if self._held:
                        bench.notice_readers()  # also one that came a moment ago
                    self._held = False
                case ["wait", *rest]:
                    if self._held:
                        raise InputError("wait: the train's time stands still; give start first")
                    self._wait_until_ms = bench.agenda.now_ms + commands.wait_ms(rest)
                case words:
                    event = commands.parse(words, bench.agenda.now_ms, self._actions)
                    bench.inject(commands.check(event, self._scenario, bench.train))
        except InputError as error:
            self._say("refused", f"Refused: {error}")


def _open_outlet(stack: ExitStack, sockets: bool) -> Outlet:
    try:
        return stack.enter_context(closing(Socket() if sockets else Terminal()))
    except OSError as error:
        raise InputError(
            f"no more {'sockets' if sockets else 'pseudo-terminals'} can be opened: {error.strerror}; "
            "raise the limit (ulimit -n), or emulate fewer units"
        ) from None


def _link(stack: ExitStack, path: Path, target: str) -> str:
    """A name that stays the same from run to run. It replaces only a link that an earlier run left."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_symlink() and os.readlink(path).startswith(PSEUDO_TERMINALS):
            path.unlink()
        path.symlink_to(target)
    except OSError as error:
        cause = (error.strerror or "failed").lower()
        raise InputError(f"{path}: --links: cannot be made: {cause}; give an empty folder") from None

    def remove() -> None:
        with suppress(OSError):
            if os.readlink(path) == target:
                path.unlink()

    stack.callback(remove)
    return str(path)

"""The timeline as a value change dump, for PulseView and GTKWave."""

import heapq
import re
from collections.abc import Iterator
from operator import itemgetter
from typing import TextIO

from vcd import VCDWriter

from oti import VERSION
from oti_host._logs.analysis import Analysis
from oti_host._logs.report.times import host_time

_STATES = ("confirmed", "unknown", "lost", "out_of_order", "slave")
_INPUTS = ("link1_up", "link2_up", "coupler1_closed", "coupler2_closed", "moving")
_LOOPS = ("loop1_closed", "loop2_closed")
_LEVELS: dict[str, int | str] = {"up": 1, "down": 0, "closed": 1, "open": 0, "moving": 1, "standstill": 0}

Change = tuple[float, str, str, int | str]  # time, unit, signal, value


def write_vcd(analysis: Analysis, out: TextIO) -> None:
    """A signal is `x` where the log does not say."""
    version = f"oti {VERSION}, waveform format 1"
    with VCDWriter(out, timescale="1 ms", date=host_time(analysis, 0) or "", version=version) as writer:
        wires, taken = {}, set()
        for unit in analysis.units:
            name = re.sub(r"[^A-Za-z0-9]", "_", unit)
            while name in taken:
                name += "_"
            taken.add(name)
            loops = _LOOPS if any(boot.loop for boot in analysis.ledger.boots[unit]) else ()
            # PulseView shows no scopes, so each name has its unit too.
            for signal in (*_STATES, *_INPUTS, *loops, "length_m"):
                size = 12 if signal == "length_m" else 1
                wires[unit, signal] = writer.register_var(name, f"{name}_{signal}", "wire", size=size)
        for t_ms, unit, signal, value in heapq.merge(_states(analysis), _inputs(analysis), key=itemgetter(0)):
            if (unit, signal) in wires:
                writer.change(wires[unit, signal], max(round(t_ms), 0), value)
        writer.close(round(analysis.duration_ms) + 1)


def _states(analysis: Analysis) -> Iterator[Change]:
    for t_ms, unit, state in analysis.states.changes():
        for signal in _STATES:
            yield t_ms, unit, signal, "x" if state == "no_log" else int(signal == state)


def _inputs(analysis: Analysis) -> Iterator[Change]:
    for event in analysis.events():
        at, port = (event.t_ms, event.boot.unit), event.fields.get("port")
        level = _LEVELS.get(event.fields.get("state", ""), "x")
        match event.name:
            case "boot":
                yield from ((*at, signal, 0) for signal in _INPUTS[:2])
            case "link":
                yield *at, f"link{port}_up", level
            case "coupler" | "loop":
                yield *at, f"{event.name}{port}_closed", level
            case "motion":
                yield *at, "moving", level
            case "integrity" | "status":
                length_m = event.number("length_m")
                yield *at, "length_m", length_m if length_m is not None and length_m < 4096 else "x"
            case "log-end":
                yield from ((*at, signal, "x") for signal in (*_INPUTS, *_LOOPS, "length_m"))

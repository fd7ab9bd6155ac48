"""The cost of an event on each trackside, with 100 and with 1,000 VSS.

A train starts every 3 km, so the longer line has ten times the trains. Of every six, one loses its integrity
and one its radio for a while. The inputs are worked out first, and only the trackside's calls are timed.
"""

import platform
import time
from collections.abc import Callable
from functools import partial

from oti_host._evc.q_integrity import Q
from oti_host._trackside.htd import HybridTrackside, Options
from oti_host._trackside.interface import Trackside
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.moving_block import MovingBlock, Settings, Variant
from oti_host._trackside.position import make_report
from oti_host._trackside.report import PositionReport

VSS_M, TRAIN_M, SPEED_M_S, AUTHORITY_M = 200, 150, 20, 2_000
REPEATS = 3


def make(system: str, line: Line) -> Trackside:
    if system == "htd":
        return HybridTrackside(line, Options(disconnect_propagation_ms=5_000, authority_m=AUTHORITY_M))
    return MovingBlock(line, Settings(variant=Variant(system), max_authority_m=AUTHORITY_M))


def report(line: Line, second: int, engine: int, front_m: int, *, lost: bool = False) -> PositionReport:
    return make_report(
        1000 * second,
        engine,
        line.balise_groups[front_m // VSS_M],
        front_m,
        Direction.UP,
        doubt_m=10,
        integrity=Q.LOST if lost else Q.EXTERNAL,
        confirmed_rear_m=front_m - 10 - TRAIN_M,
        speed_kmh=3.6 * SPEED_M_S,
    )


def events(system: str, vss_count: int) -> list[Callable[[], object]]:
    line = Line([[VSS_M] * 5] * (vss_count // 5))
    trackside = make(system, line)
    starts_m = dict(enumerate(range(300, int(line.length_m) * 9 // 10, 3_000)))
    occupied = {ttd for start_m in starts_m.values() for ttd in line.ttd_under(start_m - TRAIN_M, start_m)}
    for ttd in range(len(line.ttd)):
        trackside.train_detection(ttd, ttd in occupied)
    for engine, start_m in starts_m.items():
        trackside.start_session(engine)
        trackside.train_data(engine, TRAIN_M)
        trackside.position_report(report(line, 0, engine, start_m))
    if isinstance(trackside, MovingBlock):
        trackside.dispatcher.complete_initialisation()

    calls: list[Callable[[], object]] = [partial(trackside.authorise, engine) for engine in starts_m]
    for second in range(2, 140, 2):
        fronts_m = {engine: start_m + SPEED_M_S * second for engine, start_m in starts_m.items()}
        now = {ttd for front_m in fronts_m.values() for ttd in line.ttd_under(front_m - TRAIN_M, front_m)}
        calls.append(partial(trackside.advance, 1000 * second))
        calls += [partial(trackside.train_detection, ttd, True) for ttd in now - occupied]
        calls += [partial(trackside.train_detection, ttd, False) for ttd in occupied - now]
        occupied = now
        for engine, front_m in fronts_m.items():
            fault = engine % 6 if 60 < second < 100 else None
            if fault != 1:
                sent = report(line, second, engine, front_m, lost=fault == 2)
                calls += [partial(trackside.position_report, sent), partial(trackside.authorise, engine)]
    return calls


def cost_us(system: str, vss_count: int) -> float:
    calls = events(system, vss_count)
    began_ns = time.process_time_ns()
    for call in calls:
        call()
    return (time.process_time_ns() - began_ns) / len(calls) / 1000


if __name__ == "__main__":
    print(f"Python {platform.python_version()} on {platform.machine()}; µs an event, best of {REPEATS}")
    print("system    100 VSS  1,000 VSS")
    for system in ("htd", *Variant):
        short, long = (min(cost_us(system, count) for _ in range(REPEATS)) for count in (100, 1000))
        print(f"{system:<8}{short:>9.0f}{long:>11.0f}")

"""The cost of an event on a hybrid trackside with 100 and with 1,000 VSS.

A train starts every 3 km, so the longer line has ten times the trains. Of every six, one loses its integrity
and one its radio for a while. The inputs are worked out first, and only the trackside's calls are timed.
"""

import platform
import time
from collections.abc import Callable
from functools import partial

from oti_host._trackside.htd import HybridTrackside, Options
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.position import make_report
from oti_host._trackside.report import Integrity

VSS_M, TRAIN_M, SPEED_M_S = 200, 150, 20
REPEATS = 7


def events(vss_count: int) -> list[Callable[[], object]]:
    line = Line.regular(vss_count // 5, 5, VSS_M)
    trackside = HybridTrackside(line, Options(disconnect_propagation_ms=5_000, authority_m=2_000))
    starts_m = dict(enumerate(range(300, int(line.length_m) * 9 // 10, 3_000)))
    occupied = {ttd for start_m in starts_m.values() for ttd in line.ttd_under(start_m - TRAIN_M, start_m)}
    for ttd in range(len(line.ttd)):
        trackside.train_detection(ttd, ttd in occupied)
    for engine in starts_m:
        trackside.start_session(engine)
        trackside.train_data(engine, TRAIN_M)

    calls: list[Callable[[], object]] = []
    for second in range(0, 200, 2):
        fronts_m = {engine: start_m + SPEED_M_S * second for engine, start_m in starts_m.items()}
        now = {ttd for front_m in fronts_m.values() for ttd in line.ttd_under(front_m - TRAIN_M, front_m)}
        calls.append(partial(trackside.advance, 1000 * second))
        calls += [partial(trackside.train_detection, ttd, True) for ttd in now - occupied]
        calls += [partial(trackside.train_detection, ttd, False) for ttd in occupied - now]
        occupied = now
        for engine, front_m in fronts_m.items():
            fault = engine % 6 if 80 < second < 120 else None
            if fault == 1:
                continue
            report = make_report(
                1000 * second,
                engine,
                line.balise_groups[front_m // VSS_M],
                front_m,
                Direction.UP,
                integrity=Integrity.LOST if fault == 2 else Integrity.CONFIRMED,
                confirmed_rear_m=front_m - TRAIN_M,
                speed_kmh=3.6 * SPEED_M_S,
            )
            calls += [partial(trackside.position_report, report), partial(trackside.authorise, engine)]
    return calls


def cost_us(vss_count: int) -> float:
    calls = events(vss_count)
    began_ns = time.process_time_ns()
    for call in calls:
        call()
    return (time.process_time_ns() - began_ns) / len(calls) / 1000


if __name__ == "__main__":
    print(f"Python {platform.python_version()} on {platform.machine()}; processor time, best of {REPEATS}")
    for count in 100, 1000:
        best_us = min(cost_us(count) for _ in range(REPEATS))
        print(f"{count:>5} VSS: {best_us:.0f} µs an event, over {len(events(count))} events")

"""The cost of an event on a moving block trackside, by the length of the line.

The traffic is as dense on each line, so a longer line has more trains. They all run on, and every
report is followed by a request for authority. One train in five loses integrity now and then.
"""

import time

from oti_host._trackside.line import Direction, Line
from oti_host._trackside.moving_block import MovingBlock, Settings, Variant
from oti_host._trackside.position import make_report
from oti_host._trackside.report import Integrity

BLOCK_M = 200
SPACING_M = 2000
TRAIN_M = 200
STEP_M = 30
STEPS = 50
EVENTS = 30_000


def run(variant: Variant, blocks: int) -> tuple[float, int]:
    """The processor time in seconds, and the number of events. Only the trackside is timed."""
    line = Line.regular(blocks // 5, 5, BLOCK_M)
    trackside = MovingBlock(line, Settings(variant=variant))
    starts_m = range(400, int(line.length_m), SPACING_M)
    occupied = set(range(len(line.ttd)))
    for engine in range(len(starts_m)):
        trackside.start_session(engine)
        trackside.train_data(engine, TRAIN_M)
    spent_s, events = 0.0, 0
    for step in range(STEPS):
        now_ms, reports, under = 1000 * step, [], set[int]()
        for engine, start_m in enumerate(starts_m):
            front_m = start_m + step * STEP_M
            under.update(line.ttd_under(front_m - TRAIN_M, front_m))
            lost = engine % 5 == 0 and step % 10 == 5
            reports.append(
                make_report(
                    now_ms,
                    engine,
                    line.balise_groups[front_m // BLOCK_M],
                    front_m,
                    Direction.UP,
                    doubt_m=10,
                    integrity=Integrity.LOST if lost else Integrity.CONFIRMED,
                    confirmed_rear_m=front_m - 10 - TRAIN_M,
                    speed_kmh=108,
                )
            )
        changed, occupied = sorted(under - occupied) + sorted(occupied - under), under

        began_s = time.process_time()
        trackside.advance(now_ms)
        for ttd in changed:
            trackside.train_detection(ttd, ttd in occupied)
        for report in reports:
            trackside.position_report(report)
            trackside.authorise(report.nid_engine)
        trackside.take_changes()
        if step == 0:
            trackside.dispatcher.complete_initialisation()
        else:
            spent_s += time.process_time() - began_s
            events += 2 * len(reports) + len(changed) * variant.train_detection
    return spent_s, events


def microseconds_per_event(variant: Variant, blocks: int) -> float:
    runs = [run(variant, blocks)]
    runs += [run(variant, blocks) for _ in range(EVENTS // runs[0][1] - 1)]
    return 1e6 * sum(spent_s for spent_s, _ in runs) / sum(events for _, events in runs)


if __name__ == "__main__":
    print("variant   100 blocks   1,000 blocks   (µs an event)")
    for variant in Variant:
        short, long = (microseconds_per_event(variant, blocks) for blocks in (100, 1000))
        print(f"{variant:<8}{short:>12.0f}{long:>15.0f}")

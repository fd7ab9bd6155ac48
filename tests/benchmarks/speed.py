"""The bench's own speed on a confirmed train, in CPU time on one core."""

import cProfile
import platform
import time

from benchmarks.common import MASTER, SIZES, table, trainsets
from oti_host._bench.sim.bench import Bench
from oti_host._bench.sim.engine import Engine
from oti_host._scenario.load import build_scenario

ROUNDS = 7
UNIT_SECONDS = 256  # in each round, whatever the size


def confirmed_train(units: int) -> Bench:
    opens = {"at_s": 0, "do": "open_desk", "unit": MASTER}
    scenario = build_scenario({"duration_s": 3600, "consist": trainsets(units), "event": [opens]})
    bench = Bench(scenario, Engine(), keep_bytes=False)
    bench.agenda.run_until(1000 + 50 * units)
    return bench


def cost_ms(bench: Bench) -> float:
    """Of one simulated second."""
    seconds, began_s = UNIT_SECONDS / len(bench.boards), time.process_time()
    bench.agenda.run_until(bench.agenda.now_ms + 1000 * seconds)
    if bench.evcs[MASTER].changes[-1].integrity != "confirmed":
        raise SystemExit(f"the train of {len(bench.boards)} units is not confirmed")
    return 1000 * (time.process_time() - began_s) / seconds


def calls(bench: Bench) -> int:
    """The function calls of one simulated second: a cost that nothing else on the machine can change."""
    with cProfile.Profile() as profile:
        bench.agenda.run_until(bench.agenda.now_ms + 2000)
    return sum(entry.callcount for entry in profile.getstats()) // 2


def row(bench: Bench, best_ms: float) -> tuple[object, ...]:
    units = len(bench.boards)
    return units, f"{1000 / best_ms:.0f}", f"{best_ms:.2f}", f"{best_ms / units:.2f}", calls(bench) // units


if __name__ == "__main__":
    benches = [confirmed_train(units) for units in SIZES]
    # The sizes take turns, so that whatever else the machine does weighs on all alike.
    rounds = [[cost_ms(bench) for bench in benches] for _ in range(ROUNDS)]
    print(f"The bench's speed on CPython {platform.python_version()}, best of {ROUNDS} rounds\n")
    head = (
        "Units",
        "Times real time",
        "CPU ms per simulated second",
        "CPU ms per unit and second",
        "Function calls per unit",
    )
    table(head, map(row, benches, map(min, zip(*rounds, strict=True))))

"""The bench's own speed on a confirmed train, in CPU time on one core."""

import platform
import time

from bench_common import MASTER, SIZES, table, trainsets

from oti_host._bench.bench import Bench
from oti_host._bench.engine import Engine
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


if __name__ == "__main__":
    benches = [confirmed_train(units) for units in SIZES]
    # The sizes take turns, so that whatever else the machine does weighs on all alike.
    rounds = [[cost_ms(bench) for bench in benches] for _ in range(ROUNDS)]
    print(f"The bench's speed on CPython {platform.python_version()}, best of {ROUNDS} rounds\n")
    table(
        ("Units", "Times real time", "CPU ms for a second", "For each unit"),
        (
            (units, f"{1000 / best_ms:.0f}", f"{best_ms:.2f}", f"{best_ms / units:.3f}")
            for units, best_ms in zip(SIZES, map(min, zip(*rounds, strict=True)), strict=True)
        ),
    )

"""The four reaction times at the EVC, with default settings, as the judge times them."""

import random
from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import Any

from benchmarks.common import MASTER, SIZES, table
from oti.wired import frames
from oti_host._bench.judge import Kind
from oti_host._bench.sim.wire import BYTE_MS, HOP_MS
from oti_host._formats.limits import Limits
from oti_host._formats.settings import Settings
from oti_host._kinds import judge, run
from oti_host._scenario.load import build_scenario
from oti_host._scenario.model import Scenario

TRIALS = {2: 100, 8: 40, 32: 12, 128: 4}
LIMITS = Limits(Settings())
NAMES = {
    Kind.CONFIRM: ("desk or reset to Confirmed", LIMITS.confirm_ms),
    Kind.COUPLER: ("coupler to Confirmed withdrawn", LIMITS.coupler_ms),
    Kind.LOST: ("split or join to Lost", LIMITS.lost_ms),
    Kind.SILENT: ("silent break to Confirmed withdrawn", LIMITS.silent_ms),
}
_TELEGRAM_BYTES, _NAMES_BYTES, _RECORD_BYTES = 47, 13, 33


def trial(units: int, seed: int) -> Scenario:
    """Wagons with the master in front, and one more to join. Every other trial has its faults at the rear."""
    chance, hops = random.Random(f"{units} {seed}"), units - 1
    joint = f"C{chance.randrange(hops) if seed % 2 else hops - 1}"
    confirm_ms, lost_ms = LIMITS.confirm_ms(hops), LIMITS.lost_ms(hops)
    steps: list[tuple[str, dict[str, Any], float]] = [
        ("open_desk", {"unit": MASTER}, confirm_ms),
        ("couple", {"after": f"C{hops}"}, lost_ms),
        ("uncouple", {"after": f"C{hops}"}, LIMITS.start_ms + lost_ms),
        ("reset", {"unit": MASTER}, confirm_ms),
        ("cut_link", {"after": joint}, LIMITS.silent_ms(hops)),
        ("restore_link", {"after": joint}, LIMITS.start_ms + lost_ms),
        ("uncouple", {"after": joint}, lost_ms),
    ]
    events, t_ms = [], 600.0
    for do, keys, wait_ms in steps:
        t_ms += chance.randrange(100)
        events.append({"at_s": t_ms / 1000, "do": do, **keys})
        t_ms += wait_ms + 10
    wagons = [{"name": f"C{n}", "length_m": 20, "units": 1, "coupled": n < units} for n in range(units + 1)]
    return build_scenario({"duration_s": t_ms / 1000, "seed": seed, "consist": wagons, "event": events})


def wire_and_cycles_ms(kind: Kind, hops: int) -> float:
    """Two cycles, and the frames that must cross the train: the worst case with no timer and no flash."""

    def hop_ms(frame: int, extra: int = 0) -> float:
        return (frames.OVERHEAD + frames.BODY_SIZES[frame] + extra + 2) * BYTE_MS + HOP_MS

    proof_ms, report_ms = (
        hop_ms(frames.CHALLENGE) + hop_ms(frames.ANSWER),
        hop_ms(frames.REPORT, _NAMES_BYTES),
    )
    each_hop_ms = {
        Kind.CONFIRM: proof_ms + hop_ms(frames.IDENTIFY) + hop_ms(frames.RECORD, _RECORD_BYTES),
        Kind.COUPLER: report_ms,
        Kind.LOST: report_ms,
        Kind.SILENT: proof_ms,
    }[kind]
    settings = LIMITS.settings
    return settings.ocn_cycle_ms + settings.evc_cycle_ms + _TELEGRAM_BYTES * BYTE_MS + each_hop_ms * hops


def rows() -> Iterator[tuple[object, ...]]:
    took_ms = defaultdict(list)
    for units in SIZES:
        for seed in range(TRIALS[units]):
            verdict = judge(run(trial(units, seed), keep_bytes=False))
            if verdict.violations:
                raise SystemExit(f"{units} units, trial {seed}: {verdict.violations[0]}")
            for reaction in verdict.reactions:
                took_ms[reaction.kind, units].append(reaction.took_ms)
    for kind, (name, limit_ms) in NAMES.items():
        for units in SIZES:
            times, floor_ms = took_ms[kind, units], round(wire_and_cycles_ms(kind, units - 1))
            label = name if units == SIZES[0] else ""
            yield label, units, len(times), round(median(times)), max(times), floor_ms, limit_ms(units - 1)


if __name__ == "__main__":
    print("Reaction times in ms\n")
    table(("Reaction", "Units", "Samples", "Median", "Worst", "Worst from protocol alone", "Limit"), rows())

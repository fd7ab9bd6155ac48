"""False alarms and availability of a whole train against the bit error rate of its OCN links."""

import argparse
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass
from itertools import repeat

from benchmarks.common import MASTER, table, trainsets
from oti_host._bench.campaign.workers import code_digest, cores
from oti_host._kinds import judge, run
from oti_host._scenario.load import build_scenario
from oti_host._scenario.train import Train

PIECE_S = 3600
# Units, bit error rate, seconds.
SWEEP = [
    *((4, rate, 600) for rate in (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 2e-3)),
    *((32, rate, 60) for rate in (1e-6, 1e-5, 1e-4)),
]
# The same, and the least share of time that must be Confirmed.
SOAKS = {"trainsets": (4, 1e-5, 100 * 3600, 0.9999), "long": (128, 1e-6, 3600, 0)}
_HEAD = ("Units", "Bit error rate", "Time", "Unknown", "Lost", "Confirmed", "Violations", "CPU")


@dataclass
class Watch:
    watched_ms: float = 0
    confirmed_ms: float = 0
    unknown: int = 0
    lost: int = 0
    violations: int = 0
    cpu_s: float = 0


def watch(units: int, rate: float, seconds: int, seed: int) -> Watch:
    """The errors and the count begin once the train is inaugurated. Nobody resets a Lost."""
    began_s, from_s = time.process_time(), 2 + units // 10
    data = {"duration_s": from_s + seconds, "seed": seed, "consist": trainsets(units)}
    noise = {"at_s": from_s, "do": "corrupt_bits", "rate": rate, "for_s": seconds}
    links = (link.name.split() for link in Train(build_scenario(data)).links)
    events = [{"at_s": 0, "do": "open_desk", "unit": MASTER}, *({**noise, key: name} for key, name in links)]
    recording = run(build_scenario({**data, "event": events}), keep_bytes=False)
    changes, result = recording.evcs[MASTER].changes, Watch(seconds * 1000)
    ends_ms = [*(change.t_ms for change in changes[1:]), recording.scenario.duration_ms]
    for change, end_ms in zip(changes, ends_ms, strict=True):
        if change.integrity == "confirmed":
            result.confirmed_ms += max(0, end_ms - max(change.t_ms, from_s * 1000))
        result.unknown += change.integrity == "unknown" and change.t_ms >= from_s * 1000
        result.lost += change.integrity == "lost"
    result.violations = len(judge(recording).violations)
    result.cpu_s = time.process_time() - began_s
    return result


def row(units: int, rate: float, result: Watch) -> tuple[object, ...]:
    minutes = result.watched_ms / 60_000
    return (
        units,
        f"{rate:.0e}".replace("e-0", "e-") if rate else 0,
        f"{minutes / 60:g} h" if minutes >= 60 else f"{minutes:g} min",
        result.unknown,
        result.lost,
        f"{100 * result.confirmed_ms / result.watched_ms:.5f} %",
        result.violations,
        f"{result.cpu_s:.0f} s",
    )


def running_totals(units: int, rate: float, seconds: int, jobs: int) -> Iterator[Watch]:
    total, seeds = Watch(), range(seconds // PIECE_S)
    with ProcessPoolExecutor(min(jobs, len(seeds))) as pool:
        for piece in pool.map(watch, repeat(units), repeat(rate), repeat(PIECE_S), seeds):
            total = Watch(*map(sum, zip(astuple(total), astuple(piece), strict=True)))
            yield total


def soak(name: str, jobs: int) -> bool:
    units, rate, seconds, least = SOAKS[name]
    print(f"Code {code_digest()}, a row for each hour")
    table(_HEAD, [])
    for total in running_totals(units, rate, seconds, jobs):
        table(None, [row(units, rate, total)])
    passed = not (total.lost or total.violations) and total.confirmed_ms >= least * total.watched_ms
    print("PASSED" if passed else "FAILED")
    return passed


def sweep() -> bool:
    print("False alarms: how often a whole train went to Unknown and to Lost\n")
    table(_HEAD, [])
    violations = 0
    for units, rate, seconds in SWEEP:
        result = watch(units, rate, seconds, seed=0)
        violations += result.violations
        table(None, [row(units, rate, result)])
    return not violations


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--soak", choices=SOAKS, help="one long run in place of the sweep")
    parser.add_argument("--jobs", type=int, default=cores())
    options = parser.parse_args()
    raise SystemExit(not (soak(options.soak, options.jobs) if options.soak else sweep()))

"""Speed and memory of `oti analyse`: python tests/benchmarks/analyse.py [LINES...] [--keep DIR]

The logs are those of the real firmware in a ten-minute journey of six units, with an inauguration, a
lossy link and a cable fault. The journey is repeated for 20 hours a day, with the units off in between.
Each unit has a file as `oti capture` writes it, with a drifting clock, a board's `health` records, and
one damaged line in 20,000.
"""

import argparse
import heapq
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import count, islice, repeat
from pathlib import Path
from typing import NamedTuple

from oti_host._kinds import run
from oti_host._scenario.load import build_scenario

MIN_LINES_A_SECOND, MAX_MIB, MAX_SLOWDOWN, MAX_GROWTH = 200_000, 200, 1.2, 1.1
JOURNEY_MS, JOURNEYS_A_DAY, DAY_MS = 600_000, 120, 86_400_000
FIRST_DAY = datetime(2026, 3, 2, 4, tzinfo=UTC).timestamp()
JOURNEY = {
    "duration_s": JOURNEY_MS / 1000,
    "consist": [{"name": name, "length_m": 75.4, "tolerance_m": 0.1} for name in "ABC"],
    "event": [
        {"at_s": 5, "do": "open_desk", "unit": "A.1"},
        {"at_s": 30, "do": "set_speed", "kmh": 120},
        {"at_s": 200, "do": "drop_frames", "after": "B", "rate": 0.01, "for_s": 100},
        {"at_s": 400, "do": "cut_link", "inside": "C"},
        {"at_s": 401.2, "do": "restore_link", "inside": "C"},
        {"at_s": 570, "do": "set_speed", "kmh": 0},
        {"at_s": 590, "do": "close_desk", "unit": "A.1"},
    ],
}


class Result(NamedTuple):
    lines: int
    wall_s: float
    cpu_s: float
    mib: float


def lines_of(unit: str, journey: list[tuple[float, str]]) -> Iterator[str]:
    chance = random.Random(unit)
    rate = 1 + chance.uniform(-100e-6, 100e-6)
    records = [(t_ms, line[:-10].split(" ", 5)[5]) for t_ms, line in journey]
    records += [(t_ms, "health") for t_ms in range(9000, JOURNEY_MS, 10_000)]
    records.sort(key=lambda record: record[0])
    for day in count():
        sequence = count()
        for trip in range(JOURNEYS_A_DAY):
            for t_ms, text in records:
                if trip and t_ms < 2000:
                    continue  # the unit starts once a day
                if text == "health":
                    figures = (
                        chance.randrange(60_000, 70_000),
                        chance.randrange(3000, 9000),
                        chance.randrange(20, 30),
                    )
                    text = "health heap_bytes={} worst_pass_us={} load_percent={}".format(*figures)
                elif nonce := re.match(r"sync nonce=....(........)", text):
                    text = (
                        f"sync nonce={day + 1:04x}{int(nonce[1], 16) + trip * 6016:08x}{text[nonce.end() :]}"
                    )
                up_ms = trip * JOURNEY_MS + t_ms
                body = f"OTI1 {unit} {day + 1} {next(sequence)} {round(up_ms * rate)} {text}"
                crc = zlib.crc32(body.encode()) ^ (chance.random() < 1 / 20_000)
                host_s = FIRST_DAY + (day * DAY_MS + up_ms + chance.uniform(1, 8)) / 1000
                stamp = datetime.fromtimestamp(host_s, UTC).isoformat(timespec="milliseconds")[:-6]
                yield f"{stamp}Z {body} *{crc:08X}\n"


def write_logs(folder: Path, logs: dict[str, list[tuple[float, str]]], lines: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    streams = [zip(lines_of(unit, journey), repeat(unit)) for unit, journey in logs.items()]
    with ExitStack() as stack:
        files = {unit: stack.enter_context((folder / f"{unit}.log").open("w")) for unit in logs}
        for index, file in enumerate(files.values()):
            file.write(f"# oti capture 1 port=/dev/ttyACM{index}\n")
        for line, unit in islice(heapq.merge(*streams), lines - len(files)):
            files[unit].write(line)


def measure(folder: Path, lines: int) -> Result:
    """The whole command, from start-up to the last finding of its JSON. Its progress bar shows."""
    with tempfile.TemporaryFile() as out:
        began = time.perf_counter()
        process = subprocess.Popen(
            [Path(sys.executable).with_name("oti"), "analyse", folder, "--json"], stdout=out
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - began
        out.seek(0)
        head = json.loads(out.read(1 << 22).partition(b',\n  "findings"')[0] + b"}")
    if status or sum(file["lines"] for file in head["files"]) != lines:
        sys.exit("oti analyse did not read every line, or found a breach")
    mib = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    result = Result(lines, wall_s, usage.ru_utime + usage.ru_stime, mib)
    print(
        f"{lines:,} lines, {head['duration_ms'] / DAY_MS:.1f} days,"
        f" {sum(head['counts'].values()):,} findings:"
        f" {wall_s:.2f} s ({lines / wall_s:,.0f} lines/s), CPU {result.cpu_s:.2f} s"
        f" ({lines / result.cpu_s:,.0f} lines/s), {mib:.0f} MiB",
        flush=True,
    )
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", type=int, default=[1_000_000, 10_000_000])
    parser.add_argument("--keep", type=Path, help="leave the logs of the last case in this folder")
    arguments = parser.parse_args()
    logs = run(build_scenario(JOURNEY), keep_bytes=False).logs
    results = []
    for lines in arguments.lines:
        with tempfile.TemporaryDirectory() as scratch:
            folder = arguments.keep or Path(scratch)
            write_logs(folder, logs, lines)
            results.append(measure(folder, lines))
    # By CPU time, which other work on the machine disturbs less.
    first, last = results[0], results[-1]
    more = last.lines / first.lines
    targets = {
        f"{MIN_LINES_A_SECOND:,} lines a second": first.lines / first.cpu_s >= MIN_LINES_A_SECOND,
        f"within {MAX_MIB} MiB": max(result.mib for result in results) <= MAX_MIB,
    }
    if more > 1:
        slower, larger = last.cpu_s / first.cpu_s, last.mib / first.mib
        targets[f"{more:g} times the lines in {slower:.1f} times the time"] = slower <= MAX_SLOWDOWN * more
        targets[f"and {larger:.2f} times the memory"] = larger <= MAX_GROWTH
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    return not all(targets.values())


if __name__ == "__main__":
    sys.exit(main())

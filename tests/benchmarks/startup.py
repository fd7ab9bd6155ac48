"""How long `oti --help` takes, beside `mpremote --help`."""

import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import table

ROUNDS = 15
MAX_RATIO = 2


def help_ms(command: str) -> float:
    began_s = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name(command), "--help"], check=True, capture_output=True)
    return 1000 * (time.perf_counter() - began_s)


if __name__ == "__main__":
    # The commands take turns, so that whatever else the machine does weighs on both alike.
    rounds = [(help_ms("oti"), help_ms("mpremote")) for _ in range(ROUNDS)]
    ours_ms, theirs_ms = map(min, zip(*rounds, strict=True))
    print(f"Start-up time, best of {ROUNDS} rounds\n")
    row = (f"{ours_ms:.0f}", f"{theirs_ms:.0f}", f"{ours_ms / theirs_ms:.2f}", MAX_RATIO)
    table(("oti --help, ms", "mpremote --help, ms", "Ratio", "Limit"), [row])
    if ours_ms >= MAX_RATIO * theirs_ms:
        raise SystemExit("oti --help is too slow")

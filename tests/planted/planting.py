"""One fault in a copy of the firmware, and a campaign on that copy in a process of its own."""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

import oti
from oti_host._bench.campaign import runner
from oti_host._bench.campaign.wired_runs import WiredCampaign

FIRMWARE = Path(oti.__file__).parent


class Fault(NamedTuple):
    name: str
    what: str
    file: str
    old: str
    new: str
    named: bool = False  # the campaign must catch this one, whatever its score

    def planted(self) -> str:
        source = (FIRMWARE / self.file).read_text("utf-8")
        if source.count(self.old) != 1:
            raise ValueError(
                f"{self.name}: its old text stands {source.count(self.old)} times in {self.file}"
            )
        return source.replace(self.old, self.new)


def read_faults(path: Path) -> list[Fault]:
    return [Fault(**entry) for entry in tomllib.loads(path.read_text("utf-8"))["fault"]]


def hunt(fault: Fault | None, seed: int, runs: int) -> str:
    """The first run that fails and the rule that it breaks, or nothing."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(FIRMWARE, Path(folder, "oti"), ignore=shutil.ignore_patterns("__pycache__"))
        if fault:
            Path(folder, "oti", fault.file).write_text(fault.planted(), "utf-8")
        path = os.pathsep.join([folder, str(Path(__file__).parents[1]), *sys.path])
        command = [sys.executable, "-m", __name__, str(seed), str(runs)]
        return subprocess.check_output(command, env={**os.environ, "PYTHONPATH": path}, text=True).strip()


def _first_failure(seed: int, runs: int) -> str:
    campaign = WiredCampaign()
    for run in range(runs):
        outcome = campaign.examine(runner.case_of(campaign, seed, run))
        if findings := outcome.findings + campaign.shortfalls(outcome.figures):
            return f"run {run}, rule {findings[0].rule}"
    return ""


if __name__ == "__main__":
    print(_first_failure(*map(int, sys.argv[1:])))

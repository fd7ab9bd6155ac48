"""`make mutation`. Exits with 1 if the result falls short, and with 2 if there is no result."""

import math
import os
import sys
from collections.abc import Callable
from pathlib import Path

import click
import pytest
from hypothesis import Phase, given, settings, strategies

from mutation import score
from mutation.campaign import Campaign
from mutation.firmware import Firmware
from mutation.trials import ToolError

_PYTEST = [
    *("tests/firmware", "--ignore=tests/firmware/board", "--assert=plain", "--capture=no", "-qq"),
    # A whole train on the bench would cost each survivor more than all other tests together.
    "--deselect=tests/firmware/wired/test_inauguration.py::test_a_129th_unit_is_refused_with_the_reason",
    *("--disable-plugin-autoload", "-p", "pytest_mock"),
    *(f"-pno:{name}" for name in ("cacheprovider", "logging", "unraisableexception", "threadexception")),
]


class _InsteadOfTests:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, work: Callable[[pytest.Session], bool]) -> None:
        self._work = work
        self.status = 2

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        try:
            if session.testsfailed or not session.items:
                raise ToolError("the tests cannot be collected")
            self.status = 0 if self._work(session) else 1
        except ToolError as error:
            print(f"No result: {error}", file=sys.stderr)
        return True


@click.command()
@click.argument("files", nargs=-1)
@click.option("--jobs", type=click.IntRange(1), default=os.cpu_count(), help="Mutants at a time.")
@click.option("--recheck", is_flag=True, help="Trust no earlier verdict, but try its killer first.")
@click.option("--budget", default=math.inf, help="Seconds of tests for each mutant, for a quick look.")
def main(files: tuple[str, ...], jobs: int, recheck: bool, budget: float) -> None:
    """Mutate FILES of the firmware, such as wired/link.py or radio/path.py, or else all that are in scope."""
    firmware = Firmware(Path("firmware/oti").resolve())
    for file in set(files) - set(firmware.in_scope):
        raise click.BadParameter(f"{file} is not one of {', '.join(firmware.in_scope)}")
    firmware.import_all()
    # Any failure will do: it need not be shrunk.
    settings.register_profile("mutation", phases=[Phase.generate], report_multiple_bugs=False, database=None)
    settings.load_profile("mutation")

    def work(session: pytest.Session) -> bool:
        # Hypothesis reads its tables at first use: here once, and not in every fork.
        settings(max_examples=20, deadline=None)(given(text=strategies.text())(lambda text: None))()
        explained = score.read_explained(Path("tests/mutation/survivors.toml"))
        campaign = Campaign(session, firmware, Path("build/mutation.json"), recheck)
        chosen = [mutant for file in files or firmware.in_scope for mutant in campaign.mutants(file)]
        return score.report(campaign.run(chosen, jobs, budget), explained, whole=not files)

    plugin = _InsteadOfTests(work)
    pytest.main(_PYTEST, [plugin])
    sys.exit(plugin.status)


main()

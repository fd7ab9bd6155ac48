"""Each file in regressions/ is a run that once broke a rule."""

import pytest

from oti_host._kinds import judge, run
from oti_host._scenario.load import load_scenario
from support.regressions import FOLDER, without_loops

NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))


def failures(scenario):
    verdict = judge(run(scenario, keep_bytes=False))
    return [*verdict.violations, *(result.text for result in verdict.expectations if not result.passed)]


@pytest.mark.parametrize("name", NAMES)
def test_the_fault_stays_fixed(name):
    assert failures(load_scenario(FOLDER / f"{name}.toml")) == []


# Only a loop shows a consist that sleeps behind a seized contact, and only a loop can stick.
NEED_LOOPS = ("sleeping_consist", "noise_hides_a_split_before_the_first_confirmed")


@pytest.mark.parametrize("name", [name for name in NAMES if name not in NEED_LOOPS])
def test_the_fault_stays_fixed_without_loops(name):
    assert failures(without_loops(name)) == []

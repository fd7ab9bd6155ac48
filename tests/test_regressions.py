"""Each file in regressions/ is a run that once broke a rule."""

from pathlib import Path

import pytest

from oti_host._kinds import judge, run
from oti_host._scenario.load import load_scenario

FILES = sorted(Path(__file__).with_name("regressions").glob("*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_fault_stays_fixed(path):
    verdict = judge(run(load_scenario(path), keep_bytes=False))
    assert verdict.violations == ()
    assert [result.text for result in verdict.expectations if not result.passed] == []

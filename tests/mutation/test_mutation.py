"""The mutation runner, on a toy firmware whose every mutant's fate is known."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

pytestmark = pytest.mark.skipif(not find_spec("mutmut"), reason="no mutmut: install the `assurance` extra")

LIMITS = "MOST = [5][0]\n"
LOGIC = """\
from oti.limits import MOST


def viper(function):
    return function


@viper
def is_short(size):
    return size < MOST


def unused():
    return True
"""
LOOP = """

def finish(done):
    while not done:
        done = True
    return done
"""
TESTS = """\
from oti.logic import finish, is_short


def test_is_short():
    assert is_short(4) and not is_short(5)


def test_finish():
    assert finish(False)
"""


@pytest.fixture
def mutate(tmp_path, pytestconfig):
    def run(*arguments, **changed):
        files = {"firmware/oti/__init__.py": "", "firmware/oti/limits.py": LIMITS}
        files["firmware/oti/logic.py"] = changed.get("logic", LOGIC + LOOP)
        files["tests/firmware/test_logic.py"] = changed.get("tests", TESTS)
        files["tests/mutation/survivors.toml"] = changed.get("survivors", "")
        files["pytest.ini"] = ""
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        paths = os.pathsep.join(map(str, (tmp_path / "firmware", pytestconfig.rootpath / "tests")))
        tables = str(pytestconfig.rootpath / ".hypothesis")  # slow to make anew
        return subprocess.run(
            [sys.executable, "-B", "-m", "mutation", *arguments],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": paths, "HYPOTHESIS_STORAGE_DIRECTORY": tables},
            capture_output=True,
            text=True,
        )

    return run


def test_each_verdict_and_what_a_later_run_makes_of_it(mutate, tmp_path):
    survivor = "logic.py unused: return [[True -> False]]"
    result = mutate()
    cached = json.loads((tmp_path / "build/mutation.json").read_text())["verdicts"]
    assert {name.partition(": ")[2]: each["verdict"] for name, each in cached.items()} == {
        "MOST = [[[5 -> 6]]][0]": "killed",
        "MOST = [5][[[0 -> 1]]]": "unviable",
        "return size [[< -> <=]] MOST": "killed",
        "while [[not done -> done]]:": "killed",
        "done = [[True -> False]]": "timeout",
        "return [[True -> False]]": "survived",
    }
    assert result.returncode == 1
    assert f"unexplained, at line 14: {survivor}\nthe score is below 95 %\n" in result.stdout

    # The lines move, and the test that killed one mutant is made weaker.
    explained = f'[[survivor]]\nkind = "untested"\nwhy = "Unused."\nmutants = ["{survivor}", "logic.py gone"]'
    weaker = TESTS.replace("is_short(5)", "is_short(6)")
    result = mutate("logic.py", logic="\n" + LOGIC + LOOP, tests=weaker, survivors=explained)
    assert result.returncode == 1
    assert result.stdout.split("Survivors: ")[1].strip().splitlines()[1:] == [
        "unexplained, at line 11: logic.py is_short: return size [[< -> <=]] MOST",
        "explained, but no survivor: logic.py gone",
    ]


def test_a_test_that_fails_on_the_unchanged_firmware_gives_no_result(mutate):
    result = mutate(tests=TESTS.replace("assert finish", "assert not finish"))
    assert result.returncode == 2
    assert "test_finish fails on the unchanged firmware" in result.stderr


def test_a_trial_that_dies_is_no_kill():
    from mutation.trials import Fork, ToolError, Trials

    def work():
        yield "begin", "a test"
        os._exit(3)

    with pytest.raises(ToolError, match="status 3 and no verdict"):
        Trials.outcome(Fork(work))

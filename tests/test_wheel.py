"""The built wheel, installed where it cannot see the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def python(*args, **options):
    done = subprocess.run([sys.executable, *args], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    [wheel] = folder.glob("*.whl")
    python("-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", "-t", folder / "site", wheel)
    return folder / "site"


@pytest.mark.parametrize(
    ("source", "pattern"), [("firmware", "oti/**/*.py"), ("host_tools", "oti_host/_scenario/bundled/*.toml")]
)
def test_the_wheel_carries_the_firmware_and_the_scenarios(installed, source, pattern):
    expected = {path.relative_to(ROOT / source): path.read_bytes() for path in (ROOT / source).glob(pattern)}
    assert expected
    assert {path.relative_to(installed): path.read_bytes() for path in installed.glob(pattern)} == expected


def oti(installed, folder, *arguments):
    # -S leaves out the .pth file that points at the checkout; the libraries are put back by hand.
    path = os.pathsep.join([str(installed), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
    command = ("-S", installed / "bin" / "oti", *arguments)
    return python(*command, cwd=folder, env={**os.environ, "PYTHONPATH": path})


def test_oti_build_finds_the_loader_in_the_wheel(installed, tmp_path):
    oti(installed, tmp_path, "build", "--out", "bundle")
    assert (tmp_path / "bundle" / "main.py").read_text() == (ROOT / "firmware" / "main.py").read_text()


@pytest.mark.parametrize("engine", ["cpython", "micropython"])
def test_oti_run_works_from_the_wheel(installed, engine, tmp_path, request):
    if engine == "micropython":
        request.getfixturevalue("micropython")
    output = oti(installed, tmp_path, "run", "uc_01_301", "--json", "--engine", engine)
    assert json.loads(output)["evc"]["A.1"][-1]["integrity"] == "confirmed"

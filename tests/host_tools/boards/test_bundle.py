import hashlib
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import oti
from oti_host import InputError
from oti_host._boards import bundle as bundles
from support.boards import ROOT, lay_out, oti_command, refusal, small_bundle, tree


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    assert oti_command("build", "--out", folder).exit_code == 0
    return tree(folder)


def test_the_manifest_has_the_hash_of_every_module_compiled_for_the_pico(built):
    manifest = json.loads(built["manifest.json"])
    sources = [path.relative_to(ROOT / "firmware") for path in (ROOT / "firmware/oti").rglob("*.py")]
    names = {"main.py", *(path.with_suffix(".mpy").as_posix() for path in sources)}
    assert manifest["files"] == {name: hashlib.sha256(built[name]).hexdigest() for name in names}
    assert built.keys() == {*names, "manifest.json"}
    assert [manifest[key] for key in ("format", "firmware", "arch", "mpy")] == [
        1,
        oti.VERSION,
        "armv6m",
        "6.3",
    ]
    assert built["oti/base/safety_code.mpy"][:3] == bytes([ord("M"), 6, 4 << 2 | 3])


def test_a_wheel_installed_elsewhere_builds_the_same_bytes(built, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert (site / "oti_host/_boards/flash/agent.py").exists()
    assert not (site / "main.py").exists()
    code = "import oti, oti_host._cli as cli; print(oti.__file__, cli.__file__); cli.main()"
    program = [sys.executable, "-c", code, "build", "--out", "out"]
    said = subprocess.check_output(
        program, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(site)}, text=True
    )
    assert said.count(str(site)) == 2
    assert tree(tmp_path / "out") == built


def test_an_earlier_bundle_is_replaced_and_a_users_folder_is_not(tmp_path, built):
    _, folder = small_bundle(tmp_path, "x64", "1.0.0")
    assert oti_command("build", "--out", folder).exit_code == 0
    assert tree(folder) == built
    (folder / "notes.txt").write_text("mine")
    assert "holds notes.txt" in refusal(oti_command("build", "--out", folder))
    assert tree(folder) == built | {"notes.txt": b"mine"}


def test_a_syntax_error_names_the_file_and_the_line(tmp_path):
    with pytest.raises(InputError, match=r"unit\.py: does not compile.*line 4"):
        small_bundle(tmp_path, "armv6m", "1.0.0", unit="1 +* 2")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "has format 2"),
        ({"arch": 4}, "no usable arch"),
        ({"files": {"oti/../../x.mpy": ""}}, "no firmware file"),
        ({"files": {}}, "does not list the loader"),
    ],
)
def test_a_wrong_manifest_is_refused(tmp_path, built, change, cause):
    manifest = json.dumps(json.loads(built["manifest.json"]) | change).encode()
    lay_out(tmp_path, built | {"manifest.json": manifest})
    with pytest.raises(InputError, match=cause):
        bundles.load(str(tmp_path))


def test_a_bundle_that_lacks_files_is_refused(tmp_path, built):
    lay_out(tmp_path, built)
    shutil.rmtree(tmp_path / "oti/board")
    with pytest.raises(InputError, match=r"board.*cannot be read"):
        bundles.load(str(tmp_path))

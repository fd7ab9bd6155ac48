import subprocess

import pytest

from oti_host._boards import bundle as bundles
from oti_host._boards.flash.virtual_board import VirtualBoard
from support.boards import small_bundle


@pytest.fixture(scope="session")
def arch(micropython):
    code = "import sys; print(sys.implementation._mpy >> 10 & 15)"
    number = int(subprocess.check_output([*micropython, "-c", code]))
    if number not in bundles.ARCHITECTURES:
        pytest.skip("mpy-cross makes no native code for this computer's MicroPython")
    return bundles.ARCHITECTURES[number]


@pytest.fixture(scope="session")
def firmware(arch):
    return bundles.build(arch)


@pytest.fixture(scope="session")
def old(arch, tmp_path_factory):
    return small_bundle(tmp_path_factory.mktemp("old"), arch, "1.0.0")


@pytest.fixture(scope="session")
def new(arch, tmp_path_factory):
    return small_bundle(tmp_path_factory.mktemp("new"), arch, "2.0.0")


@pytest.fixture
def bare(micropython, arch, tmp_path):
    """A plain MicroPython for Unix at its REPL."""
    with VirtualBoard(tmp_path / "board", micropython, hardware=False).powered() as board:
        yield board


@pytest.fixture
def pico(micropython, arch, tmp_path):
    """One with a fake `machine`, not yet powered."""
    return VirtualBoard(tmp_path / "board", micropython)

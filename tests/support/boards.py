"""Shared by the tests of `oti flash` and `oti info`."""

import shutil
from pathlib import Path
from unittest import mock

from click.testing import CliRunner

import oti
from oti_host._boards import bundle as bundles
from oti_host._boards.flash.repl import connect
from oti_host._cli import main
from oti_host._formats.unit_config import unit_config

ROOT = Path(__file__).parents[2]
TIMEOUT_S = 60  # only a failing test waits for it


def oti_command(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def on(board, command, *arguments):
    return oti_command(command, "--port", board.port, "--timeout", TIMEOUT_S, *arguments)


def at_repl(board, code):
    with connect(str(board.port), TIMEOUT_S) as repl:
        return repl.run(code).decode()


def refusal(result, exit_code=2):
    assert result.exit_code == exit_code, result.output
    assert result.stderr.count("\n") == 1, result.stderr
    return result.stderr


def config_file(folder, name="A", number=1, **settings):
    path = folder / f"{name}.cfg"
    facts = {"units": 2, "end": 1, "length_mm": 75400, "tolerance_mm": 100, "sil": 2}
    path.write_bytes(
        unit_config(oti_id=f"02:00:00:00:00:{number:02x}", consist=name, settings=settings, **facts)
    )
    return path


def tree(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def lay_out(folder, files):
    """Make `folder` hold just these files. It stays in place, since a board may be running in it."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def installed(bundle, config, letter="a"):
    """The files of a board that has been flashed."""
    slot = {f"fw_{letter}/{name}": data for name, data in bundle.slot_files(config).items()}
    return {"main.py": bundle.files["main.py"], "active": letter.encode(), **slot}


def small_bundle(folder, arch, version, unit="", board="def run(slot):\n    print('running', slot)\n"):
    """The real loader with a firmware of three modules, one of them larger than a chunk. It is saved too."""
    sources = {
        "main.py": (ROOT / "firmware/main.py").read_text(),
        "oti/__init__.py": f"PADDING = {version * 1000!r}\n",
        "oti/unit.py": f"@micropython.viper\ndef native():\n    pass\n{unit}\n",
        "oti/board/__init__.py": board,
    }
    lay_out(folder / "source", {name: text.encode() for name, text in sources.items()})
    with mock.patch.multiple(oti, __file__=str(folder / "source/oti/__init__.py"), VERSION=version):
        bundle = bundles.build(arch)
    bundles.save(bundle, str(folder / version))
    return bundle, folder / version

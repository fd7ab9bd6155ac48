"""Writes a command's output folder whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

from oti_host._formats.errors import InputError, refusing


def write_folder(
    folder: str,
    files: Mapping[str, bytes],
    earlier: Callable[[Path], set[str]],
    private: Collection[str] = (),
) -> set[str]:
    """Make `folder` hold `files` alone, and return the names of the files that this removed.

    It may be missing or empty, or hold this command's earlier output, whose files `earlier` names.
    Anything else in it is the user's, so the folder is refused. Only the user can read the `private` files.
    """
    if not folder:
        raise InputError("--out: is empty; give a folder")
    with refusing(f"{folder}: cannot be written", "give another folder", ValueError):
        target = Path(folder).resolve()
        replaced = _replaceable_files(folder, target, earlier) if target.exists() else set()
        target.parent.mkdir(parents=True, exist_ok=True)
        _swap_in(target, files, private)
    return replaced - files.keys()


def _replaceable_files(folder: str, target: Path, earlier: Callable[[Path], set[str]]) -> set[str]:
    if not target.is_dir():
        raise InputError(f"{folder}: is a file; give a folder")
    ours = earlier(target)
    for path in target.rglob("*"):
        name = path.relative_to(target).as_posix()
        if name in ours or any(known.startswith(f"{name}/") for known in ours):
            continue
        if path.name not in (".DS_Store", "Thumbs.db"):
            raise InputError(
                f"{folder}: holds {name}, which this command did not write; give a new or empty folder"
            )
    if target == Path.cwd():
        raise InputError(f"{folder}: is the current folder, which cannot be replaced; give one inside it")
    return ours


def _swap_in(target: Path, files: Mapping[str, bytes], private: Collection[str]) -> None:
    scratch = Path(tempfile.mkdtemp(prefix=".oti-", dir=target.parent))
    new, old = scratch / "new", scratch / "old"
    try:
        for name, data in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).touch(0o600 if name in private else 0o666)
            (new / name).write_bytes(data)
        with suppress(FileNotFoundError):
            os.rename(target, old)
        os.rename(new, target)
    finally:
        if old.exists() and not target.exists():
            os.rename(old, target)
        shutil.rmtree(scratch, ignore_errors=True)

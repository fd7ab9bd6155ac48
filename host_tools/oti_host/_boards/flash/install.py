"""Writes the slot that is not in use, reads it back, and switches over with one rename.

LittleFS renames atomically, and nothing before the rename touches the active slot. So wherever power or
the cable is lost, the board starts the old firmware with its configuration, or the new.
"""

import base64
from collections.abc import Callable
from itertools import count
from pathlib import PurePosixPath

from oti_host._boards.bundle import LOADER, Bundle, sha256
from oti_host._boards.flash.repl import BoardError, Repl
from oti_host._boards.flash.survey import ACTIVE, Contents

_CHUNK_BYTES = 3072  # the board compiles each command, so it holds a chunk about three times
_STAGED = "oti.new"

# Takes the stage's name, and the bytes done and to do.
Progress = Callable[[str, int, int], None]


class Installer:
    def __init__(self, repl: Repl, found: Contents, progress: Progress) -> None:
        self._repl, self._found, self._progress = repl, found, progress
        self.letter = "b" if found.slot == "fw_a" else "a"
        self.may_have_switched = False
        self.saved_as: str | None = None  # where another program's main.py went

    def install(self, bundle: Bundle, config: bytes | None) -> None:
        slot = f"fw_{self.letter}"
        files = {f"{slot}/{name}": data for name, data in bundle.slot_files(config).items()}
        self._progress("Clearing", 0, 1)
        self._repl.call("remove", slot)
        for folder in sorted({folder for path in files for folder in PurePosixPath(path).parents[:-1]}):
            self._repl.call("mkdir", str(folder))
        self._each_file("Copying", files, self._write)
        self._each_file("Verifying", files, self._verify)
        self._progress("Switching", 0, 1)
        self._repl.call("try_import", slot)

        # Any release's loader starts any release's slot. Another program runs until its main.py goes.
        loader, active = bundle.files[LOADER], self.letter.encode()
        if self._found.has_other_program:
            self._save_other_program()
            self._replace(ACTIVE, active, switches=False)
            self._replace(LOADER, loader, switches=True)
        else:
            if self._found.loader != loader:
                self._replace(LOADER, loader, switches=False)
            self._replace(ACTIVE, active, switches=True)
        self._progress("Switching", 1, 1)

    def _each_file(self, stage: str, files: dict[str, bytes], action: Callable[[str, bytes], None]) -> None:
        done, total = 0, sum(map(len, files.values()))
        for path, data in files.items():
            action(path, data)
            done += len(data)
            self._progress(stage, done, total)

    def _write(self, path: str, data: bytes) -> None:
        for start in range(0, len(data) or 1, _CHUNK_BYTES):
            self._repl.call("append", path, base64.b64encode(data[start : start + _CHUNK_BYTES]))

    def _verify(self, path: str, data: bytes) -> None:
        if self._repl.call("digest", path) != sha256(data):
            raise BoardError(f"{path} does not read back as it was written")

    def _replace(self, path: str, data: bytes, *, switches: bool) -> None:
        self._repl.call("remove", _STAGED)
        self._write(_STAGED, data)
        self._verify(_STAGED, data)
        self.may_have_switched = switches
        self._repl.call("rename", _STAGED, path)
        self._verify(path, data)

    def _save_other_program(self) -> None:
        call = self._repl.call
        digest = call("digest", LOADER)
        names = (f"{LOADER}.saved{number if number > 1 else ''}" for number in count(1))
        name = next(name for name in names if call("digest", name) in (None, digest))
        call("remove", _STAGED)
        call("copy", LOADER, _STAGED)
        if call("digest", _STAGED) != digest:
            raise BoardError(f"the copy of {LOADER} does not read back as it was written")
        call("rename", _STAGED, name)
        self.saved_as = name

"""Files that recordings go to: always new, and never buffered, so that a kill loses nothing."""

import os
import time
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from oti_host._formats.errors import InputError, refusing

_SYNC_EVERY_S = 1


def time_for_names() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}"


class NewFile:
    """If `path` exists, it is refused or, with `renumber`, the next free name is taken."""

    def __init__(self, path: Path, renumber: bool) -> None:
        self.path = path
        self._synced_s, self._dirty = time.monotonic(), False
        with self._writing():
            if not path.parent.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
            for number in count(2):
                try:
                    self._file = self.path.open("xb", buffering=0)
                    break
                except FileExistsError:
                    if not renumber:
                        raise InputError(f"{path}: exists and is not overwritten; give a new name") from None
                    self.path = path.with_stem(f"{path.stem}-{number}")

    def write(self, data: bytes) -> None:
        with self._writing():
            while data:
                data, self._dirty = data[self._file.write(data) :], True

    def sync(self) -> None:
        """Against a power cut. It may wait for the disk, so it does so at most once a second."""
        if self._dirty and time.monotonic() - self._synced_s >= _SYNC_EVERY_S:
            self._synced_s, self._dirty = time.monotonic(), False
            with self._writing():
                os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _writing(self) -> AbstractContextManager[None]:
        return refusing(f"{self.path}: cannot be written", "give a writable place with room")

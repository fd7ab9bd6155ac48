"""Runs on the board, at its raw REPL. Paths are relative, so on Unix nothing leaves the working folder."""

import binascii
import hashlib
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_platform: str = sys.platform
if _platform == "rp2":
    os.chdir("/")


def _blocks(path: str) -> "Iterator[bytes]":
    with open(path, "rb") as file:
        while block := file.read(1024):
            yield block


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError as error:
        if error.errno in (2, 20):  # ENOENT, ENOTDIR: a file that cannot be read is not a missing one
            return False
        raise
    return True


def read(path: str, size: int) -> "bytes | None":
    if not _exists(path):
        return None
    with open(path, "rb") as file:
        return file.read(size)


def digest(path: str) -> "str | None":
    if not _exists(path):
        return None
    state = hashlib.sha256()
    for block in _blocks(path):
        state.update(block)
    return binascii.hexlify(state.digest()).decode()


def append(path: str, encoded: bytes) -> None:
    with open(path, "ab") as file:
        file.write(binascii.a2b_base64(encoded))


def copy(source: str, target: str) -> None:
    with open(target, "wb") as file:
        for block in _blocks(source):
            file.write(block)


def remove(path: str) -> None:
    # Unlinking comes first, so that a symbolic link goes and what it points to stays.
    try:
        os.remove(path)
    except OSError as error:
        if not _exists(path):
            return
        # Only for a folder: EPERM on macOS, EISDIR on Linux, ENOTEMPTY on LittleFS.
        if error.errno not in (1, 21, 39):
            raise
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)


def _forget_firmware() -> None:
    for name in list(sys.modules):
        if name.split(".")[0] == "oti":
            del sys.modules[name]


def try_import(slot: str) -> None:
    """Load the logic, which touches no pin and no file."""
    _forget_firmware()
    sys.path.insert(0, slot)
    try:
        __import__("oti.unit")
    finally:
        sys.path.pop(0)
        _forget_firmware()


def can_reset() -> bool:
    try:
        return hasattr(__import__("machine"), "reset")
    except ImportError:
        return False


mkdir, rename = os.mkdir, os.rename

"""The unit's files. LittleFS replaces a file whole when it is closed; `Unit` does not rely on that."""

from errno import ENOENT

STATE = ("state0", "state1")
MAX_BYTES = 1024
_UNREADABLE = b"?"


def read(path: str) -> bytes:
    """A missing file is empty. One that cannot be read is not, so that it counts as damaged."""
    try:
        with open(path, "rb") as file:
            data: bytes = file.read(MAX_BYTES)
            return data
    except OSError as error:
        return b"" if error.errno == ENOENT else _UNREADABLE


def write(path: str, data: bytes) -> bool:
    """Return whether the file now reads as `data`. The flash driver itself reports no errors."""
    try:
        with open(path, "wb") as file:
            file.write(data)
    except OSError:
        return False
    return read(path) == data

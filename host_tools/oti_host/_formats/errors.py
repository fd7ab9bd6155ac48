"""The error that users see."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Bad input. The message is one line with the file, the place, the cause and the fix."""


def cause_of(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


@contextmanager
def refusing(what: str, fix: str, *others: type[Exception]) -> Iterator[None]:
    """Turns an OSError, or one of `others`, into an InputError with the system's own cause."""
    caught: tuple[type[Exception], ...] = (OSError, *others)
    try:
        yield
    except caught as error:
        raise InputError(f"{what}: {cause_of(error)}; {fix}") from None

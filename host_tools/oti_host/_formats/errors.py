"""The error that users see."""


class InputError(Exception):
    """Bad input. The message is one line with the file, the place, the cause and the fix."""

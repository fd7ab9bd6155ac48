"""What the commands that draw on a terminal share."""

import io
import sys

from rich.console import Console
from rich.progress import Progress, ProgressColumn
from rich.text import Text

from oti_host._formats.text import one_line


def escape_unprintable() -> None:
    """For names that the terminal's encoding lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def plain(text: str, style: str = "") -> Text:
    """Users' text is never markup, and never steers the terminal."""
    return Text(one_line(text), style)


def progress_bar(*columns: ProgressColumn) -> Progress:
    """On standard error, if that is a terminal."""
    console = Console(stderr=True)
    return Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    )

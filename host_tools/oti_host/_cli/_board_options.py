"""What `oti flash` and `oti info` share."""

import click

from oti_host._formats.text import one_line

port = click.option(
    "--port", metavar="PORT", required=True, help="The board's USB console: a device, or a pyserial URL."
)
timeout = click.option(
    "--timeout",
    "timeout_s",
    type=click.IntRange(1, 3600),
    default=10,
    metavar="SECONDS",
    help="How long to wait for each answer of the board. The default is 10.",
)


def say(text: str, *, err: bool = False) -> None:
    """Names and faults come from the board, and must not steer the terminal."""
    click.echo(one_line(text), err=err)


def failure(text: str) -> click.ClickException:
    """Exit code 1: the input was right, and the board failed."""
    return click.ClickException(one_line(text))

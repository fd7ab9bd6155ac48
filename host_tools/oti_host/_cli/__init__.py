"""The `oti` command. Each module here that has no leading `_` defines one `command`."""

import importlib
import pkgutil
from typing import Any

import click

from oti import VERSION
from oti_host._errors import InputError


class _BadInput(click.ClickException):
    exit_code = 2


def _one_line(text: str) -> str:
    # File names and values are the user's text: keep them from steering the terminal.
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


class _Commands(click.Group):
    """Imports a command only when it is asked for, which keeps start-up quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_")

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(_one_line(str(error))) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="oti")
def main() -> None:
    """Bench tools for the on-board train integrity and train length controller."""

"""The `oti` command. Each module here that has no leading `_` defines one `command`."""

import importlib
import os
from typing import Any

import click

from oti import VERSION
from oti_host._formats.errors import InputError


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Imports a command only when it is asked for, which keeps start-up quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name[:-3] for name in os.listdir(__path__[0]) if name[0] != "_" and name[-3:] == ".py")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Reads each summary from the source, since importing every command takes half a second."""
        summaries = click.Group()
        for name in self.list_commands(ctx):
            with open(os.path.join(__path__[0], f"{name}.py"), encoding="utf-8") as file:
                docstring = file.read().partition("\ndef command(")[2].split('"""')[1]
            summaries.add_command(click.Command(name, help=docstring))
        summaries.format_commands(ctx, formatter)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        from oti_host._formats.text import one_line  # only now: `oti --help` does without its libraries

        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(one_line(str(error))) from None
        except click.UsageError as error:
            hint = f" See `{error.ctx.command_path} --help`." if error.ctx else ""
            raise _BadInput(one_line(" ".join(error.format_message().split())) + hint) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="oti")
def main() -> None:
    """Bench tools for the on-board train integrity and train length controller."""

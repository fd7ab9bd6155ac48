import subprocess
import sys

import click
from click.testing import CliRunner

from oti_host._cli import main


def test_the_list_of_commands_is_the_one_that_their_own_help_gives():
    context = click.Context(main)
    loaded = click.Group(commands=[main.get_command(context, name) for name in main.list_commands(context)])
    shown, expected = (CliRunner().invoke(group, "--help").output for group in (main, loaded))
    assert "  run " in shown
    assert shown.partition("Commands:")[2] == expected.partition("Commands:")[2]


def test_help_loads_no_command_and_no_library_but_click():
    code = """
import sys
before = set(sys.modules)
from oti_host._cli import main
main(["--help"], standalone_mode=False)
print(*set(sys.modules) - before, file=sys.stderr)
"""
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stderr
    light = {*sys.stdlib_module_names, "click", "colorama"}
    others = {name for name in loaded.split() if name.partition(".")[0] not in light}
    assert others == {"oti", "oti_host", "oti_host._cli", "oti_host._formats", "oti_host._formats.errors"}

"""Options that the commands which run in real time share."""

import math

import click
from click.decorators import FC

from oti.base.settings import TIMERS
from oti_host._evc.profile import DIAGNOSTICS, INPUT, PROFILES, REQUEST, TR2, TR3
from oti_host._formats.errors import InputError
from oti_host._formats.ports import BAUD
from oti_host._formats.settings import DEFAULTS

_COM_IDS = {
    "diagnostics": (DIAGNOSTICS, "the diagnostics"),
    "request": (REQUEST, "the request for diagnostics"),
    "input": (INPUT, "the input packet"),
    "tr3": (TR3, "TR 3"),
    "tr2": (TR2, "TR 2"),
}


def _end_ms(context: click.Context, option: click.Parameter, seconds: float | None) -> float:
    if seconds is not None and not (0 < seconds < math.inf):
        raise InputError(f"--for {seconds:g}: is not a time to run for; give a number of seconds above 0")
    return math.inf if seconds is None else seconds * 1000


baud = click.option(
    "--baud", type=click.IntRange(50, 4_000_000), default=BAUD, metavar="N", show_default=True
)
profile = click.option(
    "--profile",
    type=click.Choice(list(PROFILES), case_sensitive=False),
    default=DEFAULTS.profile,
    show_default=True,
)
cycle_ms = click.option(
    "--cycle-ms",
    type=click.IntRange(*TIMERS["evc_cycle_ms"][1:]),
    default=DEFAULTS.evc_cycle_ms,
    show_default=True,
    help="As set in the unit.",
)
wait = click.option("--wait", is_flag=True, help="Wait for a port that cannot be opened yet.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on each line.")
run_for = click.option(
    "--for", "end_ms", type=float, callback=_end_ms, metavar="SECONDS", help="Stop after this time."
)


def com_ids(command: FC) -> FC:
    for name, (number, packet) in _COM_IDS.items():
        command = click.option(
            f"--comid-{name}",
            type=click.IntRange(1, 0xFFFFFFFF),
            default=1000 + number,
            metavar="N",
            show_default=True,
            help=f"The TRDP ComId of {packet}.",
        )(command)
    return command


def by_direction(**com_ids: int) -> tuple[dict[int, int], dict[int, int]]:
    """The ComIds by packet number: those from the unit, and those to it."""
    given = {number: com_ids[f"comid_{name}"] for name, (number, _) in _COM_IDS.items()}
    if len(set(given.values())) < len(given):
        raise InputError(
            f"{', '.join(f'--comid-{name}' for name in reversed(_COM_IDS))}: two are equal; give each its own"
        )
    to_unit = {number: given.pop(number) for number in (INPUT, REQUEST)}
    return given, to_unit

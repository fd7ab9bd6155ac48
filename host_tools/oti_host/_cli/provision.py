"""`oti provision`: from a fleet file to each unit's configuration."""

from pathlib import Path

import click

from oti_host._fleet.load import load_fleet
from oti_host._fleet.model import FleetUnit
from oti_host._folder import write_folder
from oti_host._text import one_line

_SUFFIX = ".cfg"


@click.command("provision")
@click.argument("fleet_file", metavar="FLEET")
@click.option("--out", metavar="DIR", help="Write UNIT.cfg there for each unit. Without it, only check.")
@click.option("--encoding", metavar="NAME", help="The code page of a file that is not Unicode, like cp1252.")
def command(fleet_file: str, out: str | None, encoding: str | None) -> None:
    """Make each unit's configuration from a fleet file.

    FLEET is TOML, or CSV as a spreadsheet saves it, with one entry or row for each consist: see
    docs/flashing.md. Nothing is written unless the whole file is right. DIR must be new, empty, or an
    earlier output, which is replaced. Put a configuration on a board with `oti flash --config`.
    """
    fleet, ignored = load_fleet(Path(fleet_file), encoding)
    units = fleet.units()
    files = {unit.name + _SUFFIX: unit.config for unit in units}
    removed = write_folder(out, files, _earlier_files) if out is not None else set()
    _show(units)
    if ignored:
        click.echo(one_line(f"Columns that were not used: {', '.join(ignored)}"), err=True)
    if removed:
        click.echo(one_line(f"Removed, as no longer in the fleet: {', '.join(sorted(removed))}"), err=True)
    count = f"{len(units)} configuration{'s' if len(units) > 1 else ''}"
    click.echo(one_line(f"Wrote {count} to {out}.") if out else f"Checked {count}; --out DIR writes them.")


def _earlier_files(folder: Path) -> set[str]:
    def is_configuration(path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(6) == b"OTICFG"

    return {path.name for path in folder.glob(f"*{_SUFFIX}") if path.is_file() and is_configuration(path)}


def _show(units: list[FleetUnit]) -> None:
    """The values as stored, for the user to hold against the vehicles' papers."""
    width = max(4, *(len(unit.name) for unit in units))
    click.echo(f"{'Unit':{width}}  {'Identifier':17}  Units  Length (m)  Tolerance (m)  SIL")
    for unit in units:
        consist = unit.consist
        click.echo(
            f"{unit.name:{width}}  {unit.oti_id}  {consist.units:5}  {consist.length_mm / 1000:10.3f}  "
            f"{consist.tolerance_mm / 1000:13.3f}  {consist.sil:3}"
        )

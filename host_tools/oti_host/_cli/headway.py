"""`oti headway`: what headway each system gives, and what the OTI, the reports and a false Lost cost."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.decorators import FC
from rich import box
from rich.console import Console
from rich.table import Table

from oti_host._formats.bounds import MAX_LENGTH_M, MAX_UNITS
from oti_host._formats.errors import InputError
from oti_host._formats.output import check_outputs
from oti_host._formats.settings import Settings
from oti_host._scenario.load import is_line, read_document
from oti_host._scenario.model import Consist
from oti_host._trackside.headway import result
from oti_host._trackside.headway.study import Study
from oti_host._trackside.loop import model
from oti_host._trackside.loop.load import line_scenario

_SYSTEMS = [system.replace("_", "-") for system in model.SYSTEMS]
_DEFAULTS = {"kmh": 120, "train_m": 200, "units": 2, "braking": 0.8, "acceleration": 0.8}
_DEFAULTS |= {"ttds": 3, "ttd_m": 1200, "vss_m": 300, "report_s": 5, "radio_s": 1}


class _Number(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail(f"{value!r} is not a number.", param, ctx) if math.isnan(number) else number


def _option(name: str, kind: "click.ParamType[Any]", text: str) -> Callable[[FC], FC]:
    default = _DEFAULTS[name.replace("-", "_")]
    return click.option(f"--{name}", type=kind, metavar="N", help=f"{text}  [default: {default}]")


@click.command("headway")
@click.argument("scenario", required=False)
@_option("kmh", _Number(1, 600), "The speed.")
@_option("train-m", _Number(10, MAX_LENGTH_M - 1), "The train's length.")
@_option("units", click.IntRange(1, MAX_UNITS), "The OTI units in it.")
@_option("braking", _Number(0.05, 5), "Its braking rate, in m/s2.")
@_option("acceleration", _Number(0.05, 5), "Its acceleration, in m/s2.")
@_option("ttds", click.IntRange(1, 100), "The line's sections of train detection.")
@_option("ttd-m", _Number(10, 50_000), "The length of each.")
@_option("vss-m", _Number(10, 50_000), "The greatest length of a VSS or virtual block.")
@_option("report-s", _Number(0.5, 60), "The period of position reports.")
@_option("radio-s", _Number(0, 10), "The longest that a message takes.")
@click.option(
    "--system", "systems", type=click.Choice(_SYSTEMS, case_sensitive=False), multiple=True,
    help="Only this one; may be repeated.",
)  # fmt: skip
@click.option("--formula", is_flag=True, help="Give only the worst case, at once, with no closed loop.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
@click.option("--html", metavar="FILE", help="Write the tables and the plots to a page.")
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes.  [default: all cores]")
def command(
    scenario: str | None,
    systems: tuple[str, ...],
    formula: bool,
    as_json: bool,
    html: str | None,
    jobs: int | None,
    **options: float | None,
) -> None:
    """Compare the headway of plain train detection, HTD and moving block.

    SCENARIO is a line scenario, which gives the line, the first train and the OTI's settings in place of the
    defaults. An option overrides it.
    """
    study = _study(scenario, {key: value for key, value in options.items() if value is not None})
    if html is not None:
        check_outputs({"--html": html}, [Path(scenario)] if scenario and Path(scenario).is_file() else [])
    wanted = [name.replace("-", "_") for name in _SYSTEMS if name in systems or not systems]
    figures = result.work_out(study, wanted, loop=not formula, jobs=jobs)
    if html:
        from oti_host._trackside.headway.page import write_page

        write_page(study, figures, html)
    if as_json:
        click.echo(json.dumps(result.as_json(study, figures), indent=2))
        return
    console = Console(highlight=False, markup=False)
    console.width = min(console.width, 110)
    console.print("\n".join(result.describe(study)))
    for sheet in result.sheets(figures):
        table = Table(sheet.title, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for name in sheet.columns:
            table.add_column(name, justify="right", no_wrap=True)
        for row in sheet.rows:
            table.add_row(*row)
        console.print(table)
    console.print(result.legend(figures))


def _study(scenario: str | None, given: dict[str, float]) -> Study:
    if scenario is None:
        given = _DEFAULTS | given
        trackside = model.TracksideTable(system=model.HTD)
        study = Study(model.LineTable(sections_m=((given["ttd_m"],),)), trackside, Settings(), (), 0, 0)
    elif is_line(document := read_document(scenario)):
        study = Study.of(line_scenario(document))
    else:
        raise InputError(f"{scenario}: has no [line]; give a line scenario such as line_htd, or only options")

    keys = {"kmh": "kmh", "report_s": "report_period_s", "radio_s": "radio_delay_s"}
    study = study.with_line(**{key: given[option] for option, key in keys.items() if option in given})
    if given.keys() & {"ttds", "ttd_m", "vss_m"}:
        sections_m = study.line.sections_m
        ttds, ttd_m = int(given.get("ttds", len(sections_m))), given.get("ttd_m", max(map(sum, sections_m)))
        per_ttd = min(math.ceil(ttd_m / given.get("vss_m", max(map(max, sections_m)))), int(ttd_m // 10))
        if ttds * per_ttd > model.MAX_VSS or ttds * ttd_m > model.MAX_LINE_M:
            raise InputError(
                f"--ttds: the line is too long; give at most {model.MAX_VSS} VSS and {model.MAX_LINE_M} m"
            )
        study = study.with_line(sections_m=((ttd_m / per_ttd,) * per_ttd,) * ttds)
    if given.keys() & {"train_m", "units"}:
        units, length_mm = (
            int(given.get("units", study.units)),
            round(1000 * given.get("train_m", study.train_m)),
        )
        shares_mm = [length_mm // units + (number < length_mm % units) for number in range(units)]
        study = replace(
            study, consists=tuple(Consist(name="W", length_m=mm / 1000, units=1) for mm in shares_mm)
        )
    if (
        not all(consist.units for consist in study.consists)
        or study.units > MAX_UNITS
        or study.stated_m > MAX_LENGTH_M
    ):
        raise InputError(
            f"{scenario}: no OTI can confirm the first train; equip every consist, with at most "
            f"{MAX_UNITS} units in {MAX_LENGTH_M} m"
        )
    return replace(
        study,
        braking_m_s2=given.get("braking", study.braking_m_s2),
        acceleration_m_s2=given.get("acceleration", study.acceleration_m_s2),
    )

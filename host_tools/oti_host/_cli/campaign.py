"""`oti campaign`: generate trains and histories, and run the firmware in them under the judge."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from oti_host._bench import results
from oti_host._bench.campaign import report, runner, workers
from oti_host._bench.campaign.kind import Campaign
from oti_host._formats.errors import InputError
from oti_host._kinds import campaigns

MAX_RUNS = 100_000_000
_DEFAULT_FOLDER = "campaign-failures"
_INTERRUPTED = 130
_LINKS, _TRACKSIDES = campaigns("link"), campaigns("trackside")


@click.command("campaign")
@click.option("--runs", type=click.IntRange(1, MAX_RUNS), default=1000, show_default=True, metavar="N")
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), default=0, show_default=True, metavar="S")
@click.option(
    "--link", type=click.Choice(list(_LINKS), case_sensitive=False), default="wired", show_default=True
)
@click.option(
    "--trackside",
    type=click.Choice(list(_TRACKSIDES), case_sensitive=False),
    help="Run trains on a line under this trackside.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--out", metavar="DIR", help=f"Where shrunk failures go.  [default: {_DEFAULT_FOLDER}]")
@click.option(
    "--shrink",
    type=click.IntRange(0, runner.MAX_FAILED_RUNS),
    default=5,
    show_default=True,
    metavar="N",
    help="Shrink at most this many failed runs.",
)
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster that has this scheduler.")
def command(
    runs: int,
    seed: int,
    link: str,
    trackside: str | None,
    as_json: bool,
    out: str | None,
    shrink: int,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Search for violations in generated trains and faults.

    The same seed gives the same result on any number of cores. A failed run is shrunk to a scenario file that
    `oti run` replays. The exit code is 0 with no violation, 1 with any, and 2 for bad input.
    """
    if trackside and link != "wired":
        raise InputError("--trackside: runs wired trains; leave out --link")
    if scheduler is not None and jobs:
        raise InputError("--jobs: has no effect on a cluster; give either --jobs or --scheduler")
    for option, value, fix in (("--out", out, "a folder"), ("--scheduler", scheduler, "an address")):
        if value is not None and not value.strip():
            raise InputError(f"{option}: is empty; give {fix}")
    if out:
        results.prepare_folder(Path(out))
    campaign = (_TRACKSIDES[trackside] if trackside else _LINKS[link]).campaign(trackside or link)
    tally, failures = runner.Tally(), dict[Path, runner.Failure]()
    team = workers.cluster(scheduler) if scheduler else workers.local(min(runs, jobs or workers.cores()))
    # Ctrl-C ends the search, and what it has found is still shown.
    with suppress(KeyboardInterrupt), team as started:
        with report.progress("Runs", runs) as show:
            for batch in runner.run_all(campaign, seed, runs, started):
                tally.add(batch)
                show(tally.runs, report.so_far(tally))
        if failed := {run: tally.failed[run] for run in runner.worth_shrinking(tally, shrink)}:
            with report.progress("Shrinking", len(failed)) as show:
                for failure in runner.shrink_all(campaign, seed, failed, started):
                    failures[_save(Path(out or _DEFAULT_FOLDER), campaign, seed, failure)] = failure
                    show(len(failures), "")
    result = report.as_json(campaign, seed, tally, failures, complete=tally.runs == runs)
    click.echo(json.dumps(result, indent=2) if as_json else "\n".join(report.as_text(result)))
    click.get_current_context().exit(1 if result["violations"] else 0 if result["complete"] else _INTERRUPTED)


def _save(folder: Path, campaign: Campaign[Any], seed: int, failure: runner.Failure) -> Path:
    """Never over a file that says something else: the user may have edited it."""
    stem, data = f"{campaign.name}-seed{seed}-run{failure.run}", failure.scenario.encode()
    path, number = folder / f"{stem}.toml", 1
    try:
        folder.mkdir(parents=True, exist_ok=True)
        while path.exists() and path.read_bytes() != data:
            number += 1
            path = folder / f"{stem}-{number}.toml"
        path.write_bytes(data)
    except OSError as error:
        click.echo(f"A shrunk failure cannot be saved ({error.strerror}), so here it is:", err=True)
        click.echo(failure.scenario, err=True)
    return path

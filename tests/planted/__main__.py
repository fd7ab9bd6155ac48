"""`make planted`. Exits with 1 unless the campaign catches 95 % of the faults, and all the named ones."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from planted.planting import hunt, read_faults

_GOAL = 0.95


@click.command()
@click.argument("names", nargs=-1)
@click.option("--runs", default=1000, help="For each fault.")
@click.option("--seed", default=1)
@click.option("--jobs", type=click.IntRange(1), default=os.cpu_count())
def main(names: tuple[str, ...], runs: int, seed: int, jobs: int) -> None:
    """Plant the faults with these NAMES, or else all."""
    faults = [fault for path in sorted(Path(__file__).parent.glob("*.toml")) for fault in read_faults(path)]
    for name in set(names) - {fault.name for fault in faults}:
        raise click.BadParameter(f"there is no fault {name}")
    faults = [fault for fault in faults if fault.name in names or not names]
    missed = []
    with ThreadPoolExecutor(jobs) as pool:
        results = pool.map(lambda fault: hunt(fault, seed, runs), [None, *faults])
        if failure := next(results):
            pool.shutdown(cancel_futures=True)
            raise click.ClickException(f"the firmware fails with no fault planted, in {failure}")
        for fault, failure in zip(faults, results, strict=True):
            click.echo(f"{fault.name:50} {failure or 'MISSED: ' + fault.what}")
            missed += [] if failure else [fault]
    caught = len(faults) - len(missed)
    click.echo(
        f"{runs:,} runs of seed {seed} catch {caught} of {len(faults)}: {100 * caught / len(faults):.1f} %."
    )
    sys.exit(caught < _GOAL * len(faults) or any(fault.named for fault in missed))


if __name__ == "__main__":
    main()

"""`make explore`."""

import gc
import sys
import time

import click

from search.cases import CASES
from search.search import Result, Search


@click.command()
@click.argument("train", type=click.Choice(list(CASES), case_sensitive=False))
@click.argument("events", type=click.IntRange(0, 9))
@click.option("--deception", is_flag=True, help="Also print the shortest history that hides a vehicle.")
def main(train: str, events: int, deception: bool) -> None:
    """Check the rules in every state that TRAIN reaches with up to EVENTS events. Exit 1 if one is broken."""

    def report(result: Result) -> None:
        click.echo(
            f"  events {len(result.states) - 1}: {sum(result.states):,} states,"
            f" {result.unit_states:,} states of units, {result.unit_steps:,} steps of the firmware,"
            f" {time.process_time():.0f} s of CPU"
        )

    click.echo(f"{train}: {CASES[train].title}")
    result = Search(CASES[train]).run(events, report)
    if deception and result.deception:
        click.echo("The rules excuse this history, which hides a vehicle:\n" + result.deception)
    click.echo(result.counterexample or "  every rule holds")
    sys.exit(bool(result.broken_rule))


if __name__ == "__main__":
    gc.disable()  # states hold no cycles, and walking through them all takes long
    main()

"""The summary on the terminal. Colour adds nothing that the words do not say, and no text is markup."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from oti_host._formats.terminal import escape_unprintable, plain, progress_bar
from oti_host._logs.analysis import Analysis
from oti_host._logs.report import tables, times

MAX_FINDINGS = 40
_MAX_ROWS = 8
_STYLES = {"breach": "bold red", "fault": "red", "warning": "yellow", "info": ""}


@contextmanager
def progress(total: int | None) -> Iterator[Callable[[int], None]]:
    """`total` is in bytes."""
    columns = (TextColumn("{task.description}"), BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with progress_bar(*columns) as bar:
        task = bar.add_task("Reading", total=total)

        def advance(size: int) -> None:
            bar.advance(task, size)
            if bar.finished:
                bar.update(task, description="Merging")

        yield advance


def show(analysis: Analysis, everything: bool) -> None:
    escape_unprintable()
    console = Console(highlight=False)
    # In a pipe a finding keeps to one line, so that it can be searched for.
    console.width = min(console.width, 140) if console.is_terminal else 400
    console.print(plain(times.span(analysis), "bold"))
    console.print(plain(times.alignment(analysis)))
    if lack := tables.no_loop(analysis):
        console.print(plain(lack))
    _findings(console, analysis, everything)
    for section in (tables.recurring, tables.states, tables.reactions, tables.links, tables.radio):
        table = section(analysis)
        rows = table.rows if everything else table.rows[:_MAX_ROWS]
        if rows:
            _table(
                console,
                table.title,
                table.columns,
                [[plain(cell) for cell in row] for row in rows],
                table.numeric,
            )
        if len(rows) < len(table.rows):
            console.print(f"and {len(table.rows) - len(rows):,} more; --all lists them")
    console.print()
    console.print(plain(times.verdict(analysis), "bold green" if analysis.passed else "bold red"))


def _findings(console: Console, analysis: Analysis, everything: bool) -> None:
    rows = [
        [
            plain(times.clock(analysis, finding.t_ms) if finding.unit else ""),
            plain(finding.severity, _STYLES[finding.severity]),
            plain(finding.unit),
            plain(finding.text),
        ]
        for finding in analysis.ledger.findings(-1 if everything else MAX_FINDINGS)
    ]
    if rows:
        _table(console, "Findings", ("Time", "Level", "Unit", "What happened"), rows, (0,))
    if (hidden := analysis.ledger.counts.total() - len(rows)) > 0:
        console.print(f"and {hidden:,} more that are later or less grave; --all lists them")


def _table(
    console: Console, title: str, columns: Sequence[str], rows: list[list[Text]], numeric: Sequence[int]
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        table.add_column(column, justify="right" if index in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print()
    console.print(plain(title, "bold"))
    with console.capture() as captured:
        console.print(table)
    console.file.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())

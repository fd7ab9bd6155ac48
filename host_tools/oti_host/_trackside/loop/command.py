"""What `oti run` does with a line scenario."""

import json
from pathlib import Path

import click

from oti_host._bench.results import prepare_folder, write_files
from oti_host._bench.timeline import view
from oti_host._formats.text import Document
from oti_host._trackside.loop import results, timeline
from oti_host._trackside.loop.load import line_scenario
from oti_host._trackside.loop.run import run


def play(document: Document, engine: str, as_json: bool, out: str | None, html: str | None) -> bool:
    """Whether the run passed."""
    scenario = line_scenario(document)
    if out:
        prepare_folder(Path(out))
    with view.busy():
        played = run(scenario, engine, keep_bytes=bool(out))
    if out:
        write_files(played.recording, Path(out))
    if html:
        from oti_host._trackside.loop.diagram import write_line_report  # only now: it is slow to load

        write_line_report(played, html)
    if as_json:
        click.echo(json.dumps(results.as_json(played), indent=2))
    else:
        timeline.show(played, engine)
    return played.verdict.passed

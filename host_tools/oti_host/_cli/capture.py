"""`oti capture`: record the logs of several units."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import click

from oti_host._cli import _live_options as options
from oti_host._formats.console import Clock, Output, stopping
from oti_host._formats.errors import InputError
from oti_host._formats.files import time_for_names
from oti_host._logs.capture import Capture


@click.command("capture")
@click.argument("ports", nargs=-1, metavar="PORT...")
@click.option("--port", "more_ports", multiple=True, metavar="PORT", help="Another way to give a PORT.")
@click.option("--out", metavar="DIR", help="The folder for the files.  [default: capture-TIME]")
@options.baud
@options.wait
@options.run_for
@options.as_json
def command(
    ports: tuple[str, ...],
    more_ports: tuple[str, ...],
    out: str | None,
    baud: int,
    wait: bool,
    end_ms: float,
    as_json: bool,
) -> None:
    """Record serial logs with the host's time, until Ctrl-C.

    Each PORT, a serial port or a pyserial URL, gets a new file, which `oti analyse` reads. A port that is
    unplugged is opened again when it returns.
    """
    ports = tuple(dict.fromkeys(ports + more_ports))
    if not ports:
        raise InputError("no port given; give one or more, such as /dev/ttyACM0 (`oti ports` lists them)")
    if out == "":
        raise InputError("--out: is empty; give a folder")
    folder = Path(out or f"capture-{time_for_names()}")
    clock = Clock()
    with stopping() as stop, Output(as_json) as output, ExitStack() as stack:
        captures = [stack.enter_context(closing(Capture(port, baud, wait, clock, output))) for port in ports]
        for capture in captures:
            capture.begin(folder)
        with ThreadPoolExecutor(len(captures)) as pool:
            jobs = [pool.submit(capture.record, stop) for capture in captures]
            while clock.ms < end_ms and not any(job.done() for job in jobs):
                time.sleep(0.05)
            stop.asked = True
        for job in jobs:
            job.result()

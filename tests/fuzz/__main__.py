"""`make fuzz`. Exits with 1 if a target finds anything."""

import importlib
import os
import re
import sys
from pathlib import Path

import atheris
import click

from fuzz.inputs import Target

_FOLDER = Path("build/fuzz")
# The firmware imports these only when a unit needs them, which is too late for Atheris to watch them.
_IMPORTED_LATE = (
    "oti.wired.ocn",
    "oti.diagnostics.service",
    "oti.diagnostics.over_wire",
    "oti.diagnostics.over_radio",
)


def _targets() -> dict[str, Target]:
    with atheris.instrument_imports(
        include=["oti", "oti_host"], exclude=["oti_host._bench.sim", "oti_host._scenario"]
    ):
        for name in _IMPORTED_LATE:
            importlib.import_module(name)
        from fuzz import air, host, stored, wired
    return wired.TARGETS | stored.TARGETS | air.TARGETS | host.TARGETS


def _fuzz(name: str, target: Target, seconds: int) -> bool:
    """libFuzzer ends the process, so it gets one of its own. The corpus grows from run to run."""
    corpus, log = _FOLDER / name, _FOLDER / f"{name}.txt"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    if not (pid := os.fork()):
        with log.open("w") as output:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(output.fileno(), stream.fileno())
        options = [f"-max_total_time={seconds}", f"-max_len={target.max_bytes}", "-timeout=25"]
        atheris.Setup([name, str(corpus), f"-artifact_prefix={_FOLDER}/{name}-", *options], target.check)
        atheris.Fuzz()
    status, text = os.waitpid(pid, 0)[1], log.read_text(errors="replace")
    done = re.search(r"#(\d+)\s+DONE +cov: (\d+)", text)
    if status or not done:
        found = re.search(r"Test unit written to (\S+)", text)
        print(f"{name:10} FAILED: see {log}" + (f", and --replay {found[1]}" if found else ""), flush=True)
        return False
    print(f"{name:10} {int(done[1]):9} inputs, {int(done[2]):5} edges, nothing found", flush=True)
    return True


@click.command()
@click.argument("names", nargs=-1)
@click.option("--seconds", type=click.IntRange(1), default=60, help="For each target.")
@click.option("--replay", type=click.Path(exists=True, dir_okay=False, path_type=Path), help="A saved input.")
def main(names: tuple[str, ...], seconds: int, replay: Path | None) -> None:
    """Fuzz the targets with these NAMES, or else all."""
    targets = _targets()
    names = (replay.name.partition("-")[0],) if replay else names
    for name in set(names) - set(targets):
        raise click.BadParameter(f"{name} is not one of {', '.join(targets)}")
    if replay:
        targets[names[0]].check(replay.read_bytes())
        print("Nothing found.")
    else:
        passed = [_fuzz(name, targets[name], seconds) for name in names or targets]
        sys.exit(not all(passed))


main()

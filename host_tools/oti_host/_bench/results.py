"""A run's results for other programs: the JSON, and the files of `--out`."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from oti_host._bench.judge import Verdict
from oti_host._bench.sim.recording import Recording
from oti_host._evc.emulator import ConsistReading, Evc
from oti_host._formats.errors import InputError, cause_of

FORMAT_VERSION = 1
_EVC_KEYS = ("t_ms", "integrity", "length_state", "length_m", "sil")


def as_json(recording: Recording, verdict: Verdict) -> dict[str, Any]:
    """The engine is left out: both must give the same result."""
    evcs = recording.evcs.items()
    return {
        "version": FORMAT_VERSION,
        "passed": verdict.passed,
        "title": recording.scenario.title,
        "seed": recording.scenario.seed,
        "evc": {unit: _changes(evc, _EVC_KEYS) for unit, evc in evcs},
        "signal": {unit: _changes(evc, ("t_ms", "signal")) for unit, evc in evcs},
        "consist_lengths": {unit: [_consist_lengths(c) for c in evc.consist_changes] for unit, evc in evcs},
        "train_data": {unit: [asdict(data) for data in evc.train_data_changes] for unit, evc in evcs},
        "violations": [asdict(violation) for violation in verdict.violations],
        "expectations": [
            {**vars(result), "expect": result.expect.model_dump(exclude_none=True)}
            for result in verdict.expectations
        ],
        "reactions": [
            {**vars(reaction), "event": reaction.event.model_dump(exclude_none=True)}
            for reaction in verdict.reactions
        ],
    }


def _changes(evc: Evc, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    """The readings cut down to `keys`, of which the first is the time, without those that change nothing."""
    entries: list[dict[str, Any]] = []
    for reading in evc.changes:
        entry = {key: getattr(reading, key) for key in keys}
        if not entries or any(entry[key] != entries[-1][key] for key in keys[1:]):
            entries.append(entry)
    return entries


def _consist_lengths(reading: ConsistReading) -> dict[str, Any]:
    front, rear = [side._asdict() for side in reading.lengths] if reading.lengths else (None, None)
    return {"t_ms": reading.t_ms, "front": front, "rear": rear}


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else cause_of(error)
        raise InputError(f"{path}: --out: cannot be written: {cause}; give a writable folder") from None


def prepare_folder(folder: Path) -> None:
    """Finds a bad folder before the run, which may be long."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


def write_files(recording: Recording, folder: Path) -> None:
    for unit, log in recording.logs.items():
        text = "".join(f"{line}\n" for _, line in log)
        for name, data in ((f"{unit}.log", text.encode()), (f"{unit}.evc.bin", recording.evc_bytes[unit])):
            with _writing(folder / name):
                (folder / name).write_bytes(data)

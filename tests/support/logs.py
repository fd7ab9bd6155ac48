"""Logs for the analyser's tests: from the bench, or written line by line."""

import io
import json
import zlib
from datetime import UTC, datetime
from functools import cache

from oti_host._kinds import run
from oti_host._logs.analysis import analyse
from oti_host._logs.analysis.sources import in_memory
from oti_host._logs.report.exports import write_json
from oti_host._scenario.load import load_scenario

BOOT = "boot version=0.1.0 id=02:00:00:00:00:01 cause=power_on state=ok"
CONFIRMED = "integrity state=confirmed length=valid length_m=76 sil=4 why=proven"
LOST = "integrity state=lost length=unavailable why=split unit=A.2 port=2 peer=B.1"
# Up to a Confirmed at 1.1 s, for a train of A.1 and A.2.
MISSION = [
    (0, BOOT),
    (1000, "mastership role=master why=desk_opened"),
    (1000, "sync nonce=000100000080 position=0"),
    (1050, "inauguration step=done units=2 head=A.1 tail=A.2 length_m=76 sil=4"),
    (1050, "member place=1 unit=A.1 id=02:00:00:00:00:01 length_mm=75400 tolerance_mm=100 sil=4"),
    (1050, "member place=2 unit=A.2 id=02:00:00:00:00:02 length_mm=75400 tolerance_mm=100 sil=4"),
    (1100, CONFIRMED),
]


def sealed(body):
    return f"{body} *{zlib.crc32(body.encode()):08X}"


def written(records, unit="A.1", boot=1, first=0, clock=0):
    """The lines for pairs of time and text."""
    return [
        sealed(f"OTI1 {unit} {boot} {first + index} {round(clock + t_ms) % 2**30} {text}")
        for index, (t_ms, text) in enumerate(records)
    ]


def stamp(t_ms):
    """As `oti capture` writes it, `t_ms` after noon on 2 March 2026."""
    time = datetime.fromtimestamp(1_772_452_800 + t_ms / 1000, UTC)
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


@cache
def recording_of(name):
    return run(load_scenario(name), keep_bytes=False)


def lines_of(recording, units=None):
    return {
        unit: [line for _, line in log] for unit, log in recording.logs.items() if unit in (units or [unit])
    }


def as_bytes(lines):
    return lines if isinstance(lines, bytes) else "".join(f"{line}\n" for line in lines).encode()


def result_of(*files):
    """The JSON for files, each given as bytes or lines."""
    out = io.StringIO()
    with analyse([in_memory(f"{index}.log", as_bytes(each)) for index, each in enumerate(files)]) as analysis:
        write_json(analysis, out)
    return json.loads(out.getvalue())


def findings(result, *kinds):
    return [finding for finding in result["findings"] if finding["kind"] in kinds]


def texts(result, *kinds):
    return [finding["text"] for finding in findings(result, *kinds)]

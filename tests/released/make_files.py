"""Writes a release's files into a new folder. It runs on that release's own code: see README.md."""

import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import Any

TRAINS = {
    "wired": """title = "A split in a station"
duration_s = 6

[[consist]]
name = "A"
length_m = 75.4
tolerance_m = 0.1

[[consist]]
name = "B"
length_m = 20
units = 1
sil = 2

[[event]]
at_s = 1
do = "open_desk"
unit = "A.1"

[[event]]
at_s = 4
do = "uncouple"
after = "A"

[[expect]]
unit = "A.1"
from_s = 2
to_s = 4
integrity = "confirmed"
length_m = 96
""",
    "radio": """title = "A radio train loses its tail unit"
duration_s = 90

[radio]
acceleration_ms2 = 1

[[consist]]
name = "A"
length_m = 20
units = 1

[[consist]]
name = "Wagons"
length_m = 80
units = 0

[[consist]]
name = "B"
length_m = 20
units = 1

[[event]]
at_s = 0.3
do = "open_desk"
unit = "A.1"

[[event]]
at_s = 1
do = "set_speed"
kmh = 36

[[event]]
at_s = 25
do = "power_off"
unit = "B.1"
""",
}
PHASES = ("no_mission", "started", "confirmed", "lost", "damaged")


def oti(*arguments: object) -> None:
    program = [sys.executable, "-c", "from oti_host._cli import main; main()"]
    subprocess.run([*program, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def states(kind: str) -> dict[str, str]:
    """The first copy that the master wrote in each phase."""
    from oti_host._bench.bench import Bench
    from oti_host._bench.engine import Engine
    from oti_host._bench.radio.bench import RadioBench

    from oti_host._scenario.load import build_scenario

    bench: Any = (RadioBench if kind == "radio" else Bench)(
        build_scenario(tomllib.loads(TRAINS[kind])), Engine()
    )
    board, found = bench.boards["A.1"], {}
    for t_ms in range(0, bench.scenario.duration_ms + 200, 5):
        if t_ms == bench.scenario.duration_ms:
            board.power_off()
            board.flash = [b"damaged"] * 2
            board.power_on()
        bench.agenda.run_until(t_ms)
        if board.flash[0].startswith(b"OTIS"):
            found.setdefault(PHASES[board.flash[0][9]], board.flash[0].hex())
    return found


def main(tree: Path, out: Path, scratch: Path) -> None:
    from oti_host._live.capture import Transcript
    from oti_host._live.files import NewFile

    with zipfile.ZipFile(out / "firmware.zip", "w") as archive:
        for path in sorted((tree / "firmware/oti").rglob("*.py")):
            if path.parent.name != "board":
                entry = zipfile.ZipInfo(path.relative_to(tree / "firmware").as_posix())
                archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED, 9)
    (out / "states.json").write_text(json.dumps({kind: states(kind) for kind in TRAINS}, indent=2) + "\n")
    for kind, text in TRAINS.items():
        (out / f"{kind}.toml").write_text(text)
    for name in ("fleet", "freight"):
        for suffix in (".toml", ".csv"):
            shutil.copy(tree / "examples" / (name + suffix), out)
        oti("provision", out / f"{name}.toml", "--out", out / name, "--keys", out / "freight-keys.txt")
    oti("run", out / "wired.toml", "--out", scratch / "run")
    for name in ("A.1.log", "A.1.evc.bin"):
        shutil.copy(scratch / "run" / name, out)
    transcript = Transcript(NewFile(out / "A.1-capture.log", False), "A.1")
    transcript.remark("connected")
    transcript.receive((out / "A.1.log").read_bytes())
    oti("build", "--out", scratch / "bundle")
    shutil.copy(scratch / "bundle/manifest.json", out)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]), Path(folder))

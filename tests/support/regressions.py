"""The scenarios in tests/regressions/."""

import tomllib
from pathlib import Path

from oti_host._scenario.load import build_scenario

FOLDER = Path(__file__).parents[1] / "regressions"
#: Each of these once confirmed 75 m of a train of 150 m.
FALSE_CONFIRMED = (
    "garbled_neighbour",
    "heard_then_forgotten",
    "known_bad_contact",
    "sleeping_consist",
    "split_on_the_move",
    "witness_off",
)


def without_loops(name):
    data = tomllib.loads((FOLDER / f"{name}.toml").read_text())
    return build_scenario(data | {"consist": [each | {"loop": False} for each in data["consist"]]})

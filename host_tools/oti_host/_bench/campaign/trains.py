"""Random trains and settings: mostly small and sound, now and then long or wrongly provisioned."""

import random
from typing import Any

from oti_host._formats.bounds import MAX_LENGTH_M, MAX_TOLERANCE_M
from oti_host._scenario.model import MAX_DRIFT_PPM

Table = dict[str, Any]

# The fewest and the most consists, and in how many of 1000 runs.
_SIZES = {(1, 1): 40, (2, 2): 510, (3, 3): 300, (4, 6): 135, (7, 20): 14, (60, 90): 1}


def random_consists(chance: random.Random) -> list[Table]:
    total = chance.randint(*chance.choices(list(_SIZES), list(_SIZES.values()))[0])
    # The share of consists that are odd falls with the length, or no long train would ever be confirmed.
    odd = min(1, 3 / total)
    consists = [_consist(chance, number, total, odd) for number in range(total)]
    consists[chance.randrange(total)].update(units=chance.randint(1, 2), powered=True)
    equipped = [consist for consist in consists if consist["units"]]
    if chance.random() < 0.3:
        for consist in chance.sample(equipped, chance.choice([1, len(equipped), len(equipped)])):
            consist["loop"] = False
    if chance.random() < 0.06:
        _give_twins(chance, equipped)
    if chance.random() < 0.04 and (pairs := [consist for consist in equipped if consist["units"] == 2]):
        chance.choice(pairs)["disagree"] = chance.choice(["length", "tolerance", "sil", "name"])
    if chance.random() < 0.02:
        # On either side of a limit of the length.
        key, limit_m = chance.choice([("length_m", MAX_LENGTH_M), ("tolerance_m", MAX_TOLERANCE_M)])
        rest_m = sum(c["tolerance_m"] + (c["length_m"] if key == "length_m" else 0) for c in consists)
        consists[0][key] = max(1, round(consists[0][key] + limit_m - rest_m + chance.choice([0, 0.001]), 3))
    if chance.random() < 0.3:
        for consist in equipped:
            drifts = [-MAX_DRIFT_PPM, MAX_DRIFT_PPM, chance.randint(-MAX_DRIFT_PPM, MAX_DRIFT_PPM)]
            consist["drift_ppm"] = chance.choices(drifts, k=consist["units"])
    return consists


def _consist(chance: random.Random, number: int, total: int, odd: float) -> Table:
    return {
        "name": chr(ord("A") + number) if total <= 26 else f"W{number + 1}",
        "length_m": round(chance.uniform(8, min(220, 4000 / total)), chance.choice([0, 3])),
        "tolerance_m": chance.choice([0, 0.1, round(chance.uniform(0, odd), 3)]),
        "units": 0 if chance.random() < 0.02 * odd else chance.randint(1, 2),
        "reversed": chance.random() < 0.35,
        "coupled": chance.random() > 0.15 * odd,
        "powered": chance.random() > 0.03 * odd,
        "sil": chance.choice([4, 4, 4, chance.randint(0, 4)]),
    }


def _give_twins(chance: random.Random, equipped: list[Table]) -> None:
    places = [(consist, index) for consist in equipped for index in range(consist["units"])]
    if len(places) > 1:
        for number, (consist, index) in enumerate(chance.sample(places, 2)):
            spare = [f"02:00:00:00:0{number + 1}:0{unit}" for unit in range(consist["units"])]
            consist.setdefault("ids", spare)[index] = "02:00:00:00:00:01"


def random_settings(chance: random.Random) -> Table:
    """Short timers are common, so that a short run sees them run out."""
    if chance.random() < 0.4:
        return {}
    settings: Table = {
        "profile": chance.choice(["extended", "extended", "strict"]),
        "unknown_timeout_ms": chance.choice([500, 1500, 5000]),
        "startup_timeout_ms": chance.choice([4000, 30_000]),
    }
    if chance.random() < 0.3:
        cycle_ms = chance.choice([50, 100, 100, 250, 500])
        settings |= {
            "evc_cycle_ms": chance.choice([50, 100, 200, 500]),
            "ocn_cycle_ms": cycle_ms,
            "link_timeout_ms": round(cycle_ms * chance.uniform(3.1, 4)),
            "proof_age_ms": round(cycle_ms * chance.uniform(3, 4)),
            "hop_allowance_ms": chance.choice([15, 20, 30]),
            "debounce_ms": chance.choice([5, 20, 100]),
        }
    return settings

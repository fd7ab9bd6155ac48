"""Scenarios in a line or two, and random ones from a seed."""

import random

from oti_host._formats.errors import InputError
from oti_host._scenario.actions import ACTION_KEYS, LINK
from oti_host._scenario.load import build_scenario
from oti_host._scenario.train import Train


def at(at_s, do, **keys):
    return {"at_s": at_s, "do": do, **keys}


def consist(name, length_m=75.4, **keys):
    return {"name": name, "length_m": length_m, **keys}


def story(duration_s, *events, consists=None, **keys):
    """By default, two trainsets A and B of 75.4 m."""
    consists = consists or [consist("A"), consist("B")]
    return build_scenario({"duration_s": duration_s, "consist": consists, "event": list(events), **keys})


def random_story(seed, duration_s=14, max_consists=4):
    """A small train and up to ten events of any kind, many of them within a cycle of the one before."""
    chance = random.Random(seed)
    consists = [
        consist(
            name,
            round(chance.uniform(10, 200), 2),
            tolerance_m=chance.choice([0, 0.1, 0.75]),
            units=chance.choice([1, 2, 2] if name == "A" else [1, 2] * 12 + [0]),
            reversed=chance.random() < 0.3,
            coupled=chance.random() < 0.8,
            powered=chance.random() < 0.95,
            sil=chance.choice([4, 4, 2, 0]),
        )
        for name in "ABCDEFGH"[: chance.randint(1, max_consists)]
    ]
    settings = {
        "profile": chance.choice(["extended"] * 3 + ["strict"]),
        "unknown_timeout_ms": chance.choice([1500, 5000]),
        "startup_timeout_ms": chance.choice([4000, 30_000]),
    }
    if chance.random() < 0.3:
        cycle_ms = chance.choice([50, 100, 250, 500])
        settings |= {
            "evc_cycle_ms": chance.choice([50, 100, 200, 500]),
            "ocn_cycle_ms": cycle_ms,
            "link_timeout_ms": round(cycle_ms * chance.uniform(3.1, 4)),
            "proof_age_ms": round(cycle_ms * chance.uniform(3, 4)),
            "debounce_ms": chance.choice([5, 20, 100]),
        }
    if chance.random() < 0.05:
        for twin in (consists[0], consists[-1]):
            twin["ids"] = ["02:00:00:00:00:01", f"02:00:00:00:01:0{consists.index(twin)}"][: twin["units"]]

    def build(events):
        return story(duration_s, *events, consists=consists, settings=settings, seed=seed)

    units = list(Train(build([])).units)
    # A few kinds of event in each story meet one another more often than all kinds would.
    actions = [*chance.sample(list(ACTION_KEYS), 2), *chance.sample(_COMMON, 3)]
    master, t_s = chance.choice(units), chance.uniform(0, 2)
    events = [at(round(t_s, 3), "open_desk", unit=master)]
    for _ in range(chance.randint(1, 10)):
        t_s += chance.choice([0, 0.15, 0.6, 2, 4]) * chance.random()
        for _ in range(20 if t_s < duration_s else 0):
            event = _random_event(
                chance, actions, round(t_s, 3), consists, [master] * len(units) + units, events
            )
            try:
                build([*events, event])
            except InputError:
                continue
            events.append(event)
            break
    return build(events)


_COMMON = ["reset", "set_speed", "couple", "uncouple", "open_desk", "close_desk", "power_off", "cut_link"]
_UNDO = {"power_off": "power_on", "cut_link": "restore_link", "uncouple": "couple", "close_desk": "open_desk"}


def _random_event(chance, actions, t_s, consists, units, earlier):
    undone = chance.choice(earlier[-2:])
    if undone["do"] in _UNDO and chance.random() < 0.7:
        return {**undone, "at_s": t_s, "do": _UNDO[undone["do"]]}
    do, name = chance.choice(actions), chance.choice(consists)["name"]
    values = {
        "unit": chance.choice(units),
        "kmh": chance.choice([0, 60]),
        "rate": chance.choice([0.1, 0.5, 1]),
        "for_s": chance.choice([0.1, 0.5, 3]),
        "delay_ms": chance.choice([30, 250, 900]),
        "bit": chance.randrange(1000),
        "end": chance.randint(1, 2),
        "reads": chance.choice(["open", "closed"]),
        "part": chance.choice(["oti_i", "oti_l"]),
        "length_m": chance.randint(1, 400),
    }
    keys = [chance.choice(["after", "inside"]) if key == LINK else key for key in ACTION_KEYS[do]]
    return at(t_s, do, **{key: values.get(key, name) for key in keys})

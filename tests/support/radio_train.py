"""A radio train of 120 m that runs at 10 m/s from 11 s on, and is confirmed before 20 s."""

from oti_host._scenario.load import build_scenario

CONSISTS = [
    {"name": "Loco", "length_m": 20, "units": 1},
    {"name": "Wagons", "length_m": 80, "units": 0},
    {"name": "Last", "length_m": 20, "units": 1},
]


def scenario(*events, duration_s, seed=0, **radio):
    events = ((0.3, "open_desk", {"unit": "Loco.1"}), (1, "set_speed", {"kmh": 36}), *events)
    return build_scenario(
        {
            "duration_s": duration_s,
            "seed": seed,
            "radio": {"acceleration_ms2": 1, **radio},
            "consist": CONSISTS,
            "event": [{"at_s": at_s, "do": do, **keys} for at_s, do, keys in events],
        }
    )

"""Line scenarios for tests."""

from functools import cache

from oti_host._scenario.load import read_document
from oti_host._trackside.loop.load import build_line_scenario, line_scenario
from oti_host._trackside.loop.run import run

# A fifth of the default's work for the firmware, where a test is about the line.
SLOW_OTI = {"evc_cycle_ms": 500, "ocn_cycle_ms": 500, "link_timeout_ms": 1600, "proof_age_ms": 1600}


def event(at_s, do, unit=None, **keys):
    return {"at_s": at_s, "do": do, **({"unit": unit} if unit else {}), **keys}


def departs(unit, at_s=4, **keys):
    return [event(0.5, "open_desk", unit), event(at_s, "drive", unit, **keys)]


def goods_train(at_m=-20):
    return [
        {"name": "Loco", "length_m": 20, "units": 1, "at_m": at_m},
        {"name": "Wagon", "length_m": 60, "units": 1},
    ]


def railcar(name, at_m, **keys):
    return {"name": name, "length_m": 40, "units": 1, "at_m": at_m, **keys}


def line_data(system, consists, events, duration_s=60, line=None, trackside=None, **more):
    return {
        "duration_s": duration_s,
        "line": {"sections_m": [[100] * 5] * 2, "kmh": 60, "report_period_s": 2, **(line or {})},
        "trackside": {"system": system, **(trackside or {})},
        "settings": SLOW_OTI,
        "consist": consists,
        "event": events,
        **more,
    }


def play(*args, **keys):
    return run(build_line_scenario(line_data(*args, **keys)))


@cache
def bundled(name):
    return run(line_scenario(read_document(name)))


def rake(played, name):
    """The last rake that was made of these consists."""
    return [each for each in played.rakes if each.name == name][-1]


def notes(played, what):
    return [note for note in played.journal.notes if note.what == what]

"""The train whose frames stray into a link: the same firmware and settings, with other identifiers."""

from oti_host._scenario.model import Scenario

_FIRST_ID = 0x02_58_54_00_00_01


def other_train(ours: Scenario) -> Scenario:
    """Two wagons that start, are inaugurated and are watched, so their link carries every kind of frame."""
    taken = {oti_id for consist in ours.consists for oti_id in consist.ids or ()}
    ids = sorted({(_FIRST_ID + n).to_bytes(6).hex(":") for n in range(len(taken) + 2)} - taken)
    cycle_ms = max(ours.settings.evc_cycle_ms, ours.settings.ocn_cycle_ms)
    return Scenario.model_validate(
        {
            "duration_s": (ours.settings.link_timeout_ms + 10 * cycle_ms) / 1000,
            "seed": ours.seed,
            "settings": ours.settings,
            "consist": [{"name": name, "length_m": 20, "units": 1, "ids": ids.pop(0)} for name in "XY"],
            "event": [{"at_s": 0, "do": "open_desk", "unit": "X.1"}],
        }
    )

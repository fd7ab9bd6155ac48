"""Random lines and traffic, within the assumptions that docs/evidence/trackside.md lists."""

import random
from typing import Any

from oti_host._trackside.loop.load import build_line_scenario
from oti_host._trackside.loop.model import HTD, LineScenario

_Data = dict[str, Any]

DURATION_S = 130
_CONNECTED_S = 6  # no route is set before the trackside knows every train
_STOP_S = 17  # from the highest speed at the lowest braking rate
# These take longer to notice a split, so an error in T0 is larger. Their runs are also quicker.
_SLOWER_OTI = {"evc_cycle_ms": 250, "ocn_cycle_ms": 300, "link_timeout_ms": 950, "proof_age_ms": 1100}
_SLOWEST_OTI = {"evc_cycle_ms": 500, "ocn_cycle_ms": 500, "link_timeout_ms": 1600, "proof_age_ms": 1800}
_RECOVERY = {"reset": 4, "new_mission": 2, "change_ends": 1, "end_mission": 1, "run_on": 2}
_FAULTS = {"split": 6, "false_lost": 2, "short_cut": 1, "restart": 1, "radio": 3, "halt": 2}


def generate(chance: random.Random, systems: tuple[str, ...]) -> LineScenario:
    system = chance.choice(systems)
    sections_m = [
        [chance.choice((40, 70, 100, 150)) for _ in range(chance.randint(1, 4))]
        for _ in range(chance.randint(4, 6))
    ]
    line = {
        "sections_m": sections_m,
        "kmh": chance.choice((40, 60, 70)),
        "balise_spacing_m": chance.choice((60, 150, 400)),
        "report_period_s": chance.choice((1, 2, 3, 5)),
        "radio_delay_s": chance.choice((0.2, 1, 2)),
        "detection_delay_s": chance.choice((0, 1, 3)),
        "contact_s": 12,
    }
    trackside = {
        "system": system,
        "mute_s": chance.choice((10, 15)),
        "session_s": chance.choice((32, 300)),  # a silent train stands by then
        "wait_integrity_s": chance.choice((8, 30)),
    }
    if system == HTD:
        trackside |= {key: chance.random() < 0.5 for key in ("axle_counters", "stored_lengths")}
        trackside |= {"vouched_entry": chance.random() < 0.8, "propagation_s": chance.choice((20, 600))}
    traffic = _Traffic(chance, sum(map(sum, sections_m)))
    data = {"duration_s": DURATION_S, "seed": chance.getrandbits(32), "line": line, "trackside": trackside}
    data["settings"] = chance.choice(({}, _SLOWER_OTI, _SLOWEST_OTI, _SLOWEST_OTI))
    return build_line_scenario(data | traffic.as_data())


class _Train:
    """Its consists are in order from the front. `cab` and `far_cab` are the units at its two ends."""

    def __init__(self, name: str, chance: random.Random, front_m: float, up: bool) -> None:
        self.up, self.front_m = up, front_m
        shape = chance.choice(((1, 1), (1, 1), (2,), (2,), (1, 1, 1), (2, 1)))
        rates = {"acceleration_m_s2": chance.choice((0.8, 1.3)), "braking_m_s2": chance.choice((1.2, 1.5))}
        self.consists: list[_Data] = [
            {
                "name": f"{name}{number}",
                "length_m": chance.choice((14.5, 26.4, 60)) * units,
                "tolerance_m": chance.choice((0, 0.1, 1)),
                "units": units,
                # Each end of the train has a cab that faces out.
                "reversed": up == (units == 1 and number == len(shape)),
                **rates,
            }
            for number, units in enumerate(shape, 1)
        ]
        self.length_m = sum(consist["length_m"] for consist in self.consists)
        self.cab, self.far_cab = f"{name}1.1", f"{name}{len(shape)}.{shape[-1]}"
        self.units = [f"{c['name']}.{end}" for c in self.consists for end in range(1, c["units"] + 1)]

    def listed(self) -> list[_Data]:
        first, *rest = self.consists if self.up else self.consists[::-1]
        return [first | {"at_m": round(self.front_m + (0 if self.up else self.length_m), 1)}, *rest]

    def links(self) -> list[_Data]:
        listed = self.listed()
        inside = [{"inside": consist["name"]} for consist in listed if consist["units"] == 2]
        return inside + [{"after": consist["name"]} for consist in listed[:-1]]


class _Traffic:
    """Two or three trains that follow one another, or of which the first comes the other way."""

    def __init__(self, chance: random.Random, length_m: float) -> None:
        self._chance, self._events = chance, list[_Data]()
        self._up = up = chance.random() < 0.5
        self._trains: list[_Train] = []
        ahead_m = chance.choice((-20, -20, chance.uniform(0.15, 0.5) * length_m))  # along the way they run
        if chance.random() < 0.15:
            self._add("Z", length_m * chance.uniform(0.75, 1.05), length_m, not up)
        for name in "AB" if self._trains or chance.random() < 0.8 else "ABC":
            train = self._add(name, ahead_m, length_m, up)
            ahead_m -= train.length_m + chance.uniform(10, 150)
        joins = chance.random() < 0.2
        for train in self._trains[: -2 if joins else None]:
            self._plan(train, follows=train is not self._trains[0])
        if joins:
            self._join(self._trains[-2], self._trains[-1], length_m)

    def as_data(self) -> _Data:
        trains = self._trains if self._up else self._trains[::-1]
        events = [event for event in self._events if event["at_s"] <= DURATION_S]
        return {"consist": [consist for train in trains for consist in train.listed()], "event": events}

    def _add(self, name: str, ahead_m: float, length_m: float, up: bool) -> _Train:
        self._trains.append(_Train(name, self._chance, ahead_m if self._up else length_m - ahead_m, up))
        return self._trains[-1]

    def _at(self, at_s: float, do: str, **keys: Any) -> None:
        self._events.append({"at_s": round(at_s, 2), "do": do, **keys})

    def _pick(self, weights: dict[str, int]) -> str:
        return self._chance.choices(list(weights), list(weights.values()))[0]

    def _plan(self, train: _Train, *, follows: bool) -> None:
        chance, cab = self._chance, train.cab
        self._at(chance.uniform(0, 3), "open_desk", unit=cab)
        self._at(_CONNECTED_S, "drive", unit=cab, on_sight=chance.random() < 0.2)
        if follows and chance.random() < 0.4:
            self._at(chance.uniform(60, 100), "drive", unit=cab, on_sight=True)
        at_s = chance.uniform(15, 60)
        fault = self._pick(_FAULTS)
        if fault == "radio" or chance.random() < 0.2:
            cut_s = at_s + chance.uniform(-8, 20)
            self._at(cut_s, "cut_radio", unit=cab)
            self._at(cut_s + chance.choice((6, 18, 45)), "restore_radio", unit=cab)
        link = chance.choice(train.links())
        match fault:
            case "split" if "after" in link:
                self._at(at_s, "uncouple", **link)
            case "split":
                self._at(at_s, "break_consist", consist=link["inside"])
            case "false_lost" | "short_cut":
                self._at(at_s, "cut_link", **link)
                self._at(at_s + (7 if fault == "false_lost" else 3), "restore_link", **link)
            case "restart":
                unit = chance.choice(train.units)
                self._at(at_s, "power_off", unit=unit)
                self._at(at_s + chance.uniform(0.2, 3), "power_on", unit=unit)
        if fault in ("split", "false_lost", "halt"):
            self._recover(train, at_s + chance.uniform(1, 20))

    def _recover(self, train: _Train, at_s: float) -> None:
        chance, cab, way = self._chance, train.cab, self._pick(_RECOVERY)
        if way == "run_on":
            return
        self._at(at_s, "stop", unit=cab)
        at_s += _STOP_S
        self._at(at_s, "reset" if way == "reset" else "close_desk", unit=cab)
        if way in ("new_mission", "change_ends"):
            cab = cab if way == "new_mission" else train.far_cab
            at_s += chance.uniform(1, 6)
            self._at(at_s, "open_desk", unit=cab)
        if way != "end_mission":
            self._at(at_s + chance.uniform(0, 5), "drive", unit=cab, on_sight=chance.random() < 0.4)

    def _join(self, ahead: _Train, behind: _Train, length_m: float) -> None:
        """The one ahead stops and waits, and leads the two away."""
        chance = self._chance
        run_m = max(ahead.front_m if self._up else length_m - ahead.front_m, ahead.length_m + 80) + 60
        for train in (ahead, behind):
            self._at(chance.uniform(0, 3), "open_desk", unit=train.cab)
        self._at(_CONNECTED_S, "drive", unit=ahead.cab, to_m=round(run_m if self._up else length_m - run_m))
        self._at(_CONNECTED_S, "drive", unit=behind.cab, on_sight=True)
        self._at(3, "couple", after=(ahead if self._up else behind).listed()[-1]["name"])
        self._at(88, "close_desk", unit=behind.cab)
        if chance.random() < 0.5:
            self._at(40, "close_desk", unit=ahead.cab)
            self._at(90, "open_desk", unit=ahead.cab)
        else:
            self._at(90, "reset", unit=ahead.cab)
        self._at(91, "drive", unit=ahead.cab)

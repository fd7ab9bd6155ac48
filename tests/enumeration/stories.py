"""The ordinary conditions, and the scenario that a story makes with some faults. In each, B is lost."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from enumeration.faults import FAR, FRONT_M, LAST, MASTER, NEAR, REAR_M, Fault, Table
from oti_host._formats.errors import InputError
from oti_host._scenario.load import build_scenario
from oti_host._scenario.model import Scenario

_STEP_MS = 300
_UNDO = {"power_off": "power_on", "cut_link": "restore_link"}


class Story(NamedTuple):
    units: int  # of each consist
    asleep: bool  # B
    second_desk: bool
    moving: bool
    early: int  # how many of the faults come before the desk opens; the rest follow the first Confirmed
    restart: str  # a unit that is off at the split, or none
    #: "plain"; "late", where the restart follows the split and the faults outlast the run; or "reset", where
    #: the driver resets after the faults have come.
    course: str

    def conditions(self) -> set[str]:
        names = {f"A.{self.units}": "unit_off", "B.1": "neighbour_off"}
        found = {names.get(self.restart, "other_unit_off")} if self.restart else set()
        return found | {
            name for name, so in (("neighbour_off", self.asleep), ("second_desk", self.second_desk)) if so
        }


def stories(faults: int) -> Iterator[Story]:
    both = (False, True)
    for units, asleep, second_desk, moving, early in product((1, 2), both, both, both, range(faults + 1)):
        if not (asleep and second_desk):
            awake = [f"{consist}.{end}" for consist in "AB"[: 2 - asleep] for end in range(1, units + 1)]
            courses = ["plain", *["late"] * moving, *["reset"] * (early == 0 < faults)]
            for unit, course in product(("", *awake), courses if not second_desk else ["plain"]):
                yield Story(units, asleep, second_desk, moving, early, unit, course)


def scenario_of(story: Story, faults: Sequence[Fault]) -> Scenario | None:
    """None if these faults cannot happen together in this story, or if it repeats another."""
    if any(fault.lacks for fault in faults[story.early :]):
        return None
    events: list[Table] = []

    def at(t_ms: int, do: str, **keys: object) -> None:
        events.append({"at_s": t_ms / 1000, "do": do, **keys})

    desk_ms = _STEP_MS * (story.early + 1)
    onsets_ms = [_STEP_MS * (index if index < story.early else index + 3) for index in range(len(faults))]
    ready_ms = max(desk_ms, *onsets_ms) + _STEP_MS if faults else desk_ms + _STEP_MS
    if story.course == "reset":
        at(ready_ms + 200, "reset", unit=MASTER)
        ready_ms += 600
    # If anything comes after the first Confirmed, a sleeping B does too: it would prevent that Confirmed.
    joins = story.asleep and story.early < max(1, len(faults))
    if joins:
        at(ready_ms, "couple", after="A")
    split_ms = ready_ms + (1600 if joins else 400)
    clear_ms = split_ms + 400
    end_ms = split_ms + 1700

    at(desk_ms, "open_desk", unit=MASTER)
    if story.second_desk:
        at(desk_ms if story.early == len(faults) else ready_ms, "open_desk", unit=f"B.{story.units}")
        at(clear_ms, "close_desk", unit=f"B.{story.units}")
    if story.moving:
        at(ready_ms + 100, "set_speed", kmh=80)
        # Neither a desk that is worked on the move nor a stop is the driver's act at standstill.
        at(end_ms - 100, "close_desk", unit=MASTER)
        at(end_ms, "open_desk", unit=MASTER)
        at(end_ms + 1000, "set_speed", kmh=0)
        end_ms += 1400
    off_ms = split_ms - 200
    if story.course == "late":
        off_ms, clear_ms, end_ms = split_ms + 900, end_ms - 200, end_ms + 700
    at(split_ms, "uncouple", after="A")
    if story.restart:
        at(off_ms, "power_off", unit=story.restart)
        at(off_ms + 600, "power_on", unit=story.restart)

    rear: Table = {"units": story.units, "powered": not story.asleep, "coupled": not joins}
    names = {NEAR: f"A.{story.units}", FAR: "B.1", LAST: f"B.{story.units}"}
    for fault, onset_ms in zip(faults, onsets_ms, strict=True):
        rear |= fault.lacks or {}
        if event := dict(fault.event):
            if "unit" in event:
                event["unit"] = names.get(event["unit"], event["unit"])
            if "for_s" in event:
                event["for_s"] = (clear_ms - onset_ms) / 1000
            at(onset_ms, **event)
            if event["do"] in _UNDO:
                at(clear_ms, **event | {"do": _UNDO[event["do"]]})
    consists = [
        {"name": "A", "length_m": FRONT_M, "units": story.units},
        {"name": "B", "length_m": REAR_M, **rear},
    ]
    with suppress(InputError):
        data = {
            "duration_s": end_ms / 1000,
            "evc": {"first_count": 65400},
            "consist": consists,
            "event": events,
        }
        return build_scenario(data)
    return None

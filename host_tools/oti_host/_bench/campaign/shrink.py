"""The scenarios that are one step simpler than a given one."""

import math
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import Any

from oti_host._formats.errors import InputError
from oti_host._scenario.load import build_scenario
from oti_host._scenario.model import Scenario

_Data = dict[str, Any]

_PLACES = ("unit", "after", "inside", "consist")
_UNDOES = {
    "power_off": "power_on",
    "cut_link": "restore_link",
    "open_desk": "close_desk",
    "couple": "uncouple",
    "fail": "repair",
    "corrupt_config": "repair",
    "stick_coupler": "free_coupler",
    "stick_loop": "free_loop",
}


def simpler(scenario: Scenario) -> Iterator[Scenario]:
    data = scenario.model_dump(exclude_defaults=True, mode="json")
    for table in ("curve", "tunnel", "consist", "event", "expect"):
        data[table] = data.pop(f"{table}s", [])
    for step in (_shorter, _fewer_events, _fewer_consists, _plainer, _rounder):
        for change in step(data):
            with suppress(InputError):
                yield build_scenario(data | change)


def _shorter(data: _Data) -> Iterator[_Data]:
    whole_s = math.ceil(data["duration_s"])
    for end_s in sorted({whole_s // 4, whole_s // 2, 3 * whole_s // 4, whole_s - 1} - {0}):
        yield {"duration_s": end_s, "event": [event for event in data["event"] if event["at_s"] <= end_s]}


def _chunks(total: int) -> Iterator[range]:
    """Halves, then quarters, and so on down to single entries."""
    size = math.ceil(total / 2)
    while size:
        yield from (range(first, first + size) for first in range(0, total, size))
        size //= 2


def _without(entries: list[_Data], gone: Container[int]) -> list[_Data]:
    return [entry for index, entry in enumerate(entries) if index not in gone]


def _fewer_events(data: _Data) -> Iterator[_Data]:
    events = data["event"]
    for chunk in _chunks(len(events)):
        yield {"event": _without(events, chunk)}
    # An event alone often cannot go, because the one that undoes it would then be refused.
    for index, event in enumerate(events):
        for later, other in enumerate(events[index + 1 :], index + 1):
            undone = _UNDOES.get(event["do"]) == other["do"] or _UNDOES.get(other["do"]) == event["do"]
            if undone and all(event.get(key) == other.get(key) for key in _PLACES):
                yield {"event": _without(events, (index, later))}
                break


def _fewer_consists(data: _Data) -> Iterator[_Data]:
    for chunk in _chunks(len(data["consist"])):
        kept = _without(data["consist"], chunk)
        names = {None, *(c["name"] + end for c in kept for end in ("", ".1", ".2"))}
        yield {
            "consist": kept,
            **{
                table: [entry for entry in data[table] if all(entry.get(key) in names for key in _PLACES)]
                for table in ("event", "expect")
            },
        }


def _plainer(data: _Data) -> Iterator[_Data]:
    if settings := data.get("settings"):
        yield {"settings": {}}
        for gone in settings:
            yield {"settings": {key: value for key, value in settings.items() if key != gone}}
    consists = data["consist"]
    for gone in sorted({key for consist in consists for key in consist} - {"name", "length_m"}):
        yield {"consist": [{key: value for key, value in c.items() if key != gone} for c in consists]}
    if any(consist["length_m"] != 20 for consist in consists):
        yield {"consist": [consist | {"length_m": 20} for consist in consists]}
    if data.get("seed"):
        yield {"seed": 0}


def _rounder(data: _Data) -> Iterator[_Data]:
    for digits in (0, 1):
        events = [event | {"at_s": round(event["at_s"], digits)} for event in data["event"]]
        if events != data["event"]:
            yield {"event": events}

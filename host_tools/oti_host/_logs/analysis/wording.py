"""Causes, places and durations in plain words."""

from collections.abc import Mapping, Sequence
from functools import partial

from oti_host._formats import text
from oti_host._formats.causes import explain
from oti_host._logs.analysis.model import Boot, Event, Place

STATES = {
    "confirmed": "Confirmed",
    "unknown": "Unknown",
    "lost": "Lost",
    "out_of_order": "Out of order",
    "slave": "Slave",
    "no_log": "Not logged",
}
# Causes whose place reads better in consists than in units and ports.
_AT_PLACE = {
    "split": "coupler {} opened",
    "join": "coupler {} closed",
    "link_silent": "link {} silent",
    "neighbour_at_open_coupler": "coupler {} reads open while its link works",
    "contact_fault": "coupler contacts {} contradict each other or chatter",
}
count = partial(text.count, style=",")


def cause(fields: Mapping[str, str], place: Place | None) -> str:
    why = fields.get("why", "")
    if place and place.kind != "unit" and why in _AT_PLACE:
        return _AT_PLACE[why].format(place.text)
    facts = {key: value for key, value in fields.items() if key != "timer"}
    if place and place.kind in ("air", "wagons"):
        facts["tail_unit"] = place.units[1]
    elif place and why == "no_fix":
        return f"the {fields.get('end', 'radio')} unit {place.units[0]} has no position that it can trust"
    elif place and why.endswith("_fault"):
        facts["unit"] = place.units[0]
    return explain(facts)


def duration(ms: float) -> str:
    if ms < 999.5:
        return f"{ms:.0f} ms"
    if ms < 119_950:
        return f"{ms / 1000:.1f} s"
    minutes, seconds = divmod(round(ms / 1000), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return (
        f"{days} d {hours} h"
        if days
        else f"{hours} h {minutes} min"
        if hours
        else f"{minutes} min {seconds} s"
    )


def to_the_end(boot: Boot) -> str:
    return f"until {boot.unit} restarted" if boot.restarted else "to the end of the log"


def span(lasted_ms: float, end: Event) -> str:
    if end.name == "log-gap":
        return f"for at least {duration(lasted_ms)}"
    return to_the_end(end.boot) if end.name == "log-end" else f"for {duration(lasted_ms)}"


def sentence(text: str) -> str:
    """For clauses that begin with a word of ours; never with a name, whose letter case is the user's."""
    return text[:1].upper() + text[1:]


def line_numbers(ranges: Sequence[Sequence[int]], most: int = 6) -> str:
    shown = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in ranges[:most])
    several = len(ranges) > 1 or ranges[0][0] != ranges[0][1]
    return f"line{'s' * several} {shown}{' and more' * (len(ranges) > most)}"

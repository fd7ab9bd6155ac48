"""Everything that can happen to a train between two ticks. Each event counts as one toward the bound."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from search.machine import Input
from search.track import CLOSED, INVALID, LEFT, OPEN, OTI_I, OTI_L, RIGHT, Track, Truth

T = TypeVar("T")

#: What a mishap does to one tick's frames: whether they arrive on time, and how many ticks later (again).
MISHAPS = {"are lost": (False, 0), "are 1 tick late": (False, 1), "are 2 ticks late": (False, 2)}
MISHAPS["come again 2 ticks later"] = (True, 2)


class Event(NamedTuple):
    text: str
    kind: str  # what the rules need to know of it
    truth: Truth
    unit: int = -1
    inputs: tuple[Input, ...] = ()  # for that unit's board


def events(track: Track, truth: Truth, boards: tuple[tuple[bool, bool], ...]) -> Iterator[Event]:
    """`boards` says of each unit whether it is powered and whether it is writing to flash."""
    moves = "the train stops" if truth.moving else "the train moves"
    yield Event(moves, "motion", truth._replace(moving=not truth.moving))
    for cab in track.cabs:
        yield from _at_desk(track, truth, cab)
    for unit in track.units:
        yield from _on_board(track, truth, unit, *boards[unit])
        yield from _at_contacts(track, truth, unit)
    for link in track.units[:-1]:
        yield from _on_link(track, truth, link)


def _with(values: tuple[T, ...], index: int, value: T) -> tuple[T, ...]:
    return (*values[:index], value, *values[index + 1 :])


def _at_desk(track: Track, truth: Truth, cab: int) -> Iterator[Event]:
    desk = truth.desks[cab]
    choices = [
        (
            "EVC speaks again" if desk.silent else "EVC falls silent",
            "evc",
            desk._replace(silent=not desk.silent),
        )
    ]
    if desk.open:
        choices.append(("desk closes", "close", desk._replace(open=False)))
        choices.append(("reset", "reset", desk._replace(reset=True)))
        choices.append(("EVC's desk count jumps", "recount", desk._replace(openings=desk.openings + 1000)))
    else:
        choices.append(("desk opens", "open", desk._replace(open=True, openings=desk.openings + 1)))
    for text, kind, after in choices:
        yield Event(
            f"{track.names[cab]}: {text}", kind, truth._replace(desks=_with(truth.desks, cab, after)), cab
        )


def _on_board(track: Track, truth: Truth, unit: int, powered: bool, writing: bool) -> Iterator[Event]:
    def event(text: str, kind: str, failed: int, *inputs: Input, flash_fault: bool = False) -> Event:
        after = truth._replace(
            failed=_with(truth.failed, unit, failed), flash_fault=truth.flash_fault or flash_fault
        )
        return Event(f"{track.names[unit]}: {text}", kind, after, unit, inputs)

    failed, on = truth.failed[unit], ("power_on", False)
    if not powered:
        yield event("power on", "power", 0, on)
        yield event("power on, with its length damaged", "fail", OTI_L, ("power_on", True))
        if unit in track.cabs and not truth.flash_fault:
            for text, slots in (("first copy", (0,)), ("second copy", (1,)), ("two copies", (0, 1))):
                yield event(
                    f"power on, with its {text} in flash damaged",
                    "flash",
                    0,
                    ("damage", slots),
                    on,
                    flash_fault=True,
                )
        return
    for torn in (False, True) if writing else (False,):
        how = " in the middle of a write" if torn else ""
        yield event("power off" + how, "power", 0, ("power_off", torn))
        yield event("restart" + how, "power", 0, ("power_off", torn), on)
    for text, part in (("OTI-I breaks", OTI_I), ("OTI-L breaks", OTI_L)):
        if not failed & part:
            yield event(text, "fail", failed | part, ("fail", part))
    if writing and not truth.flash_fault:
        yield event("a write to flash fails", "write", failed | OTI_I, ("fail_write",), flash_fault=True)


def _at_contacts(track: Track, truth: Truth, unit: int) -> Iterator[Event]:
    for face in ((unit, LEFT), (unit, RIGHT)):
        if track.is_inside(face):
            continue
        where = f"{track.names[unit]}: the contacts of port {track.port(face) + 1}"
        if (levels := dict(truth.stuck).get(face)) is not None:
            yield Event(f"{where} come free", "contact", truth._replace(stuck=truth.stuck - {(face, levels)}))
            continue
        for text, levels in (("open", OPEN), ("closed", CLOSED), ("invalid", INVALID)):
            yield Event(
                f"{where} stick {text}", "contact", truth._replace(stuck=truth.stuck | {(face, levels)})
            )


def _on_link(track: Track, truth: Truth, link: int) -> Iterator[Event]:
    faces = ((link, RIGHT), (link + 1, LEFT))
    names = track.names[link : link + 2]
    both = " and ".join(names)
    other_way = truth._replace(joined=_with(truth.joined, link, not truth.joined[link]))
    if not track.is_inside(faces[0]):
        yield Event(f"{both} {'uncouple' if truth.joined[link] else 'couple'}", "coupler", other_way)
    elif truth.joined[link]:
        yield Event(f"the consist parts between {both}", "link", other_way)
    if truth.cut.intersection(faces):
        yield Event(f"the link of {both} is mended", "link", truth._replace(cut=truth.cut.difference(faces)))
        return
    yield Event(f"the link of {both} is cut", "link", truth._replace(cut=truth.cut.union(faces)))
    for face, way in zip(faces, (names, names[::-1]), strict=True):
        frames = "frames from {} to {}".format(*way)
        yield Event(f"{frames} stop", "link", truth._replace(cut=truth.cut | {face}))
        if truth.joined[link] and face not in dict(truth.mishaps):
            for mishap in MISHAPS:
                after = truth._replace(mishaps=truth.mishaps | {(face, mishap)})
                yield Event(f"the next tick's {frames} {mishap}", "link", after)

"""Trackside train detection (3.5). What a clear TTD takes off a train's own area is in `extent`."""

import math

from oti_host._trackside.moving_block import extent
from oti_host._trackside.moving_block.areas import TOUCH_M, Area, Reason
from oti_host._trackside.moving_block.railway import Railway, Timer, Ttd
from oti_host._trackside.moving_block.spans import Span, furthest, nearest
from oti_host._trackside.moving_block.train import Train


def report(railway: Railway, index: int, occupied: bool) -> None:
    before, state = railway.ttd[index], Ttd.OCCUPIED if occupied else Ttd.CLEAR
    if before in (state, Ttd.NOT_FITTED) or (before is Ttd.OVERRIDDEN and occupied):  # TTD-11
        return
    railway.ttd[index] = state
    if occupied:
        railway.timers.start((Timer.SYNCHRONISATION, index), railway.settings.synchronisation_ms)
        if before is Ttd.CLEAR:
            _occupied(railway, index)
    else:
        railway.timers.stop((Timer.SYNCHRONISATION, index))
        _cleared(railway, index)


def watch_vacated(railway: Railway, span: Span) -> None:
    """A TTD that the last area has left must soon be clear (TTD-1)."""
    for index in railway.line.ttd_under(*span):
        if railway.ttd[index] in (Ttd.OCCUPIED, Ttd.NOT_HEARD) and not _has_area(railway, index):
            railway.timers.start((Timer.SYNCHRONISATION, index), railway.settings.synchronisation_ms)


def check_explained(railway: Railway, index: int) -> None:
    """Something must stand in a TTD that is not clear."""
    if _has_area(railway, index):
        return
    if railway.ttd[index] is Ttd.OCCUPIED:
        if any(
            _is_overdue(railway, train) for train in railway.reserved.overlapping(railway.ttd_span(index))
        ):
            railway.timers.start((Timer.SYNCHRONISATION, index), railway.settings.synchronisation_ms)
        else:
            _unexpected(railway, index)
    elif railway.ttd[index] is Ttd.NOT_HEARD:
        railway.status.add(Area(railway.ttd_span(index), Reason.INITIALISATION), "TrackInit-1")


def cut_clear_sections(railway: Railway, area: Area) -> None:
    """TTD-7, for an area that its train has just given up."""
    record, whole = area.record, area.span
    for index in railway.line.ttd_under(*whole) if record else ():
        if railway.ttd[index] is Ttd.CLEAR:
            section = railway.ttd_span(index)
            for part in railway.status.overlapping(section):
                if part.loose and part.record is record and _holds_record(railway, part, section):
                    railway.status.cut(part, section, "TTD-7")


def _has_area(railway: Railway, index: int) -> bool:
    # A dispatcher's fixed area, such as a landslide, does not explain an axle.
    return any(area.sweepable for area in railway.status.overlapping(railway.ttd_span(index)))


def _is_overdue(railway: Railway, train: Train) -> bool:
    """The train may have run in, and has not been heard since. Its own timers watch over that."""
    quiet_ms = railway.timers.now_ms - train.location.at_ms if train.location else 0
    return quiet_ms >= railway.settings.synchronisation_ms


def _trains_at(railway: Railway, section: Span) -> list[Train]:
    """Those whose area or Reserved Status Area overlaps or touches a section."""
    around = section.widened(TOUCH_M)
    owners = (railway.train_of(area) for area in railway.status.overlapping(around))
    return list(dict.fromkeys([*filter(None, owners), *railway.reserved.overlapping(section)]))


def _occupied(railway: Railway, index: int) -> None:
    section, expected = railway.ttd_span(index), False
    for train in _trains_at(railway, section):
        location, reserved = train.location, railway.reserved.spans.get(train)
        assert location
        facing = location.facing
        in_sequence = not railway.ttd_is(index - facing, Ttd.CLEAR)
        cause = "TTD-2"
        if reserved and reserved.overlaps(section) and in_sequence:
            expected = True
            if train.silent:
                limit_m = (
                    train.in_radio_hole.front_m(facing) if train.in_radio_hole else reserved.front_m(facing)
                )
                to_m = nearest(facing, section.front_m(facing), limit_m, reserved.front_m(facing))
                location.front_m = furthest(facing, location.front_m, to_m)
                cause = "TTD-5" if train.mute else "TTD-6"
        extent.refresh(railway, train, cause)
        expected |= location.span.overlaps(section)
    if not expected:
        _unexpected(railway, index)


def _unexpected(railway: Railway, index: int) -> None:
    status, section = railway.status, railway.ttd_span(index)
    railway.alert("TTD-9", None, f"TTD {railway.line.ttd[index].name} is occupied unexpectedly")
    beside = section
    for neighbour in _occupied_neighbours(railway, index):
        beside = beside.hull(neighbour)
    movers = [area for area in status.overlapping(beside) if area.loose and area.record]
    for area in movers:
        status.resize(area, area.span.hull(section), "TTD-10")
    if not movers:
        status.add(Area(section, Reason.DETECTION), "TTD-9")


def _cleared(railway: Railway, index: int) -> None:
    status, section = railway.status, railway.ttd_span(index)
    for area in status.overlapping(section):
        if not area.loose:
            continue
        if area.reason is Reason.DETECTION or not _holds_record(railway, area, section):
            _follow_vehicles(railway, area, index)
            if area.record and not _occupied_neighbours(railway, index):
                continue  # no TTD sees them, so they may be here still (TTD-8)
        if _holds_record(railway, area, section):
            status.cut(area, section, "TTD-7")
    for train in _trains_at(railway, section):
        assert train.location
        extent.refresh(railway, train, "TTD-2")
        possible = train.location.span.hull(railway.reserved.spans.get(train, train.location.span))
        on_line = not possible.without(status.whole_line)
        if on_line and possible.overlaps(section) and not train.location.assigned:
            _check_train_is_seen(railway, train, possible, index)


def _check_train_is_seen(railway: Railway, train: Train, possible: Span, index: int) -> None:
    if all(railway.ttd[under] is Ttd.CLEAR for under in railway.line.ttd_under(*possible)):
        railway.alert("TTD-12", train.engine, "every TTD where it can be is clear")
        train.authority = None
        railway.status.add(Area(_with_neighbours(railway, index), Reason.DETECTION), "TTD-12")


def _follow_vehicles(railway: Railway, area: Area, index: int) -> None:
    """What stood in a TTD that is now clear has gone to a neighbour, which may not have noticed (TTD-12)."""
    status, neighbours = railway.status, _occupied_neighbours(railway, index)
    if area.record:
        name = railway.line.ttd[index].name
        railway.alert("TTD-12", area.engine, f"TTD {name} is clear, where vehicles are recorded")
        for neighbour in neighbours or [_with_neighbours(railway, index)]:
            status.resize(area, area.span.hull(neighbour), "TTD-12")
        return
    for neighbour in neighbours:
        covered = any(
            not neighbour.without(other.span) for other in status.overlapping(neighbour) if other.loose
        )
        if not covered and area.span.widened(TOUCH_M).overlaps(neighbour):
            status.add(Area(neighbour, Reason.DETECTION), "TTD-12")


def _holds_record(railway: Railway, area: Area, section: Span) -> bool:
    """Whether the recorded vehicles fit in what is left of their areas without a section (TTD-8)."""
    if not (record := area.record) or record.length_m <= railway.settings.min_unknown_m:
        return True
    left_m, counted_to_m = 0.0, -math.inf
    for part in sorted(part for member in record.areas for part in member.span.without(section)):
        left_m += max(part.end_m - max(part.start_m, counted_to_m), 0)
        counted_to_m = max(counted_to_m, part.end_m)
    return left_m >= record.length_m


def _occupied_neighbours(railway: Railway, index: int) -> list[Span]:
    return [
        railway.ttd_span(other) for other in (index - 1, index + 1) if railway.ttd_is(other, Ttd.OCCUPIED)
    ]


def _with_neighbours(railway: Railway, index: int) -> Span:
    return railway.ttd_span(max(index - 1, 0)).hull(railway.ttd_span(min(index + 1, len(railway.ttd) - 1)))

"""Train Locations from position reports and train data (3.1), and loss of integrity (3.16)."""

from dataclasses import replace

from oti_host._evc.q_integrity import Q
from oti_host._trackside.moving_block import extent, lengths, sweeping
from oti_host._trackside.moving_block.areas import Area, Reason, Record
from oti_host._trackside.moving_block.railway import Railway, Timer
from oti_host._trackside.moving_block.settings import Reaction
from oti_host._trackside.moving_block.spans import Span, furthest, nearest
from oti_host._trackside.moving_block.train import Location, Train
from oti_host._trackside.position import Position
from oti_host._trackside.report import Mode, PositionReport

# The modes in which a report may free track (TrainLoc-8). AD is FS with ATO, and newer than the document.
_LINKED_MODES = (Mode.FS, Mode.AD, Mode.OS, Mode.SB)


def create(railway: Railway, train: Train, position: Position, *, assigned: bool = False) -> None:
    """TrainLoc-4 and -5. The train gets an area of its own, which shares the record of those it is in."""
    status, facing = railway.status, position.facing
    # An area needs some extent, also where the position has no doubt.
    rear_m = nearest(facing, position.min_front_m, position.max_front_m - facing)
    span = Span.between(rear_m, position.max_front_m)
    found = status.overlapping(span)
    if facing * (position.min_front_m - status.whole_line.rear_m(facing)) <= 0:
        cause = "TrackStatus-6"
    elif any(area.reason and area.sweepable for area in found):
        cause = "TrackStatus-4"
    else:
        cause = "TrackStatus-5"
        if not found and not assigned and span.overlaps(status.whole_line):
            railway.alert("TrainLoc-13", train.engine, "it reports from track that was clear")
    area = status.add(Area(span, Reason.NEVER_CONFIRMED, Record(), train.engine, attached=True), cause)
    uncounted = lengths.pool(railway, area).length_m == 0  # TrackStatus-3
    train.location = Location(
        position, railway.timers.now_ms, position.max_front_m, rear_m, area, assigned, uncounted
    )
    _apply_length(railway, train)


def train_data(railway: Railway, train: Train, length_m: int) -> None:
    before_m, train.length_m = train.length_m, length_m
    if before_m not in (None, length_m):
        lose_integrity(railway, train, Reason.NEW_LENGTH, "LossTI-7")
    if before_m != length_m or train.recomposed:
        _apply_length(railway, train)


def _apply_length(railway: Railway, train: Train) -> None:
    """TrainLoc-6. A shorter train has a shorter location, but its area still covers what it left."""
    if not (location := train.location) or not train.length_m:
        return
    location.rear_m = location.position.min_rear_m(train.length_m)
    extent.refresh(railway, train, "TrainLoc-6", "TrainLoc-6")
    lengths.declare(railway, train, location, train.length_m)
    train.recomposed = False


def lose_integrity(railway: Railway, train: Train, reason: Reason, cause: str) -> None:
    """LossTI-2 and -3."""
    railway.timers.stop((Timer.INTEGRITY_WAIT, train.engine))
    if train.location and not train.mute:
        railway.status.mark(train.location.area, reason, cause)
    if not train.integrity_lost:
        train.integrity_lost = True
        railway.alert("LossTI-3", train.engine, reason)
        if railway.settings.on_integrity_loss is Reaction.STOP:
            train.authority = None


def update(railway: Railway, train: Train, report: PositionReport, position: Position) -> None:
    """A report with a known position, from a train that has a location and faces as before."""
    location, length_m = train.location, train.length_m
    assert location
    facing = location.facing
    position = _steadied(location, position, report)
    backwards = report.m_mode is Mode.RV or _moved_back(location.position, position)
    if backwards or location.assigned:
        # Neither the old rear end nor the track passed so far proves anything now.
        location.rear_m = nearest(facing, location.rear_m, position.min_rear_m(length_m or 1))
        location.passed.clear()
    location.position, location.at_ms, location.assigned = position, railway.timers.now_ms, False
    if report.m_mode is Mode.RV:
        railway.status.mark(location.area, Reason.REVERSING, "Rev-3")
        train.authority = train.reach_m = None  # Rev-2
    elif train.reach_m is not None and facing * (position.min_front_m - train.reach_m) > 0:
        if train.authority:
            railway.alert("TrainLoc-13", train.engine, "it is beyond the track reserved for it")
        train.authority = None  # TrainLoc-12

    by_driver = report.q_integrity is Q.DRIVER
    linked = report.m_mode in _LINKED_MODES and not backwards  # MovSR-2
    confirmed_m = position.confirmed_rear_m
    if not (linked and length_m) or (by_driver and not railway.settings.accept_driver_confirmation):
        confirmed_m = None
    if length_m and confirmed_m is not None:
        # L_TRAININT is at least the train's length. A rear end that is already proven does not go back.
        location.confirmed_rear_m = nearest(facing, confirmed_m, position.min_rear_m(length_m))
        location.rear_m = furthest(facing, location.rear_m, location.confirmed_rear_m)
    rear_cause = "TrainLoc-12" if backwards else "TrainLoc-9" if by_driver else "TrainLoc-8"
    extent.refresh(railway, train, "TrainLoc-7", rear_cause)
    if linked:
        _free_track(railway, train, location, confirmed=confirmed_m is not None, by_driver=by_driver)


def _free_track(
    railway: Railway, train: Train, location: Location, *, confirmed: bool, by_driver: bool
) -> None:
    length_m = train.length_m or 0
    if confirmed and train.recomposed:
        lengths.note_exchange(railway, location.area)
    whole = confirmed or location.area.reason is None
    from_m = lengths.under_train_from_m(railway, location, length_m if whole else 0)
    sweeping.note_passage(railway, location, from_m)
    sweeping.sweep(railway, location)
    if not confirmed:
        return
    if location.area.reason:
        lengths.account(railway, train, location, length_m, by_driver=by_driver)
        sweeping.note_passage(railway, location, from_m)
    train.integrity_lost = train.recomposed = False
    train.ever_confirmed |= not by_driver


def _moved_back(old: Position, new: Position) -> bool:
    facing = new.facing
    if new.moving is facing.opposite and (new.speed_kmh > 0 or facing * (new.front_m - old.front_m) < 0):
        return True
    return facing * (new.max_front_m - old.min_front_m) < 0


def _steadied(location: Location, new: Position, report: PositionReport) -> Position:
    """In SB an on-board may report a wider confidence interval for the same place (EoM-4)."""
    old = location.position
    unmoved = old.front_m == new.front_m and old.speed_kmh == new.speed_kmh == 0
    if report.m_mode is not Mode.SB or not unmoved or location.assigned:
        return new
    return replace(
        new,
        min_front_m=furthest(new.facing, old.min_front_m, new.min_front_m),
        max_front_m=nearest(new.facing, old.max_front_m, new.max_front_m),
    )

"""Recorded train lengths: who may clear an Unknown area by confirming integrity (3.2.2.3).

Vehicles neither appear nor vanish. So Unknown areas between which vehicles may have passed share one
record, the sum of their lengths. A train that confirms takes its own length out of the record, and the
areas are cleared only when nothing is left. A record that is too high costs a sweep; one that is too
low frees track under a vehicle. Every doubt therefore raises it, or marks it incomplete.
"""

from oti_host._trackside.moving_block import detection
from oti_host._trackside.moving_block.areas import Area, Reason, Record
from oti_host._trackside.moving_block.railway import Railway
from oti_host._trackside.moving_block.spans import Span, furthest
from oti_host._trackside.moving_block.train import Location, Train


def pool(railway: Railway, area: Area) -> Record:
    """Merge the records of all Unknown areas that overlap a train's own."""
    record = area.record
    assert record
    for other in railway.status.overlapping(area.span):
        if other.reason and (theirs := other.record) and theirs is not record:
            record.length_m += theirs.length_m
            record.complete &= theirs.complete
            for member in list(theirs.areas):
                member.keep_in(record)
    return record


def note_exchange(railway: Railway, area: Area) -> Record:
    """The train may have left vehicles in its area, and taken on others from any area that it met."""
    record = pool(railway, area)
    if any(not other.record for other in railway.status.overlapping(area.span)):
        record.complete = False
    return record


def declare(railway: Railway, train: Train, location: Location, length_m: int) -> None:
    """A new train length, when the train's area already covers it."""
    if location.uncounted:
        location.uncounted = False
        pool(railway, location.area).length_m += length_m
        return
    record = note_exchange(railway, location.area)
    if length_m > record.length_m + railway.settings.min_unknown_m:
        text = f"its length is {length_m} m, but only {record.length_m:g} m are recorded there"
        railway.alert("TrackStatus-8", train.engine, text)
        record.complete = False
    record.length_m = max(record.length_m, length_m)


def under_train_from_m(railway: Railway, location: Location, length_m: int) -> float:
    """The max safe rear end of a whole train, which may be shorter than it says."""
    return location.position.max_rear_m(max(length_m - railway.settings.length_excess_m, 0))


def account(railway: Railway, train: Train, location: Location, length_m: int, *, by_driver: bool) -> None:
    """A train in an Unknown area is whole. It gets an area of its own, and the rest is settled."""
    status, old = railway.status, location.area
    # What the driver has vouched for has met no other vehicles since.
    record = old.record if old.record and old.reason is Reason.DRIVER else pool(railway, old)
    record.length_m = max(record.length_m - length_m, 0)
    cleared = _nothing_left(railway, train, record)
    if by_driver:
        cause = "TrainLoc-9" if cleared else "TrackStatus-12"
    elif not cleared:
        cause = "TrackStatus-10"
    elif any(area.reason is Reason.COMMUNICATION for area in record.areas):
        cause = "RecoveryMgmt-3"
    else:
        cause = "TrackStatus-9"

    reason = Reason.DRIVER if by_driver else None  # only a device makes an area Occupied (Table 1)
    location.area = status.add(Area(location.span, reason, Record(length_m), train.engine, True), cause)
    old.attached = False
    for area in list(record.areas):
        if cleared and not area.attached:
            status.remove(area, cause)
        elif area.engine == train.engine and not area.attached:
            area.reason = Reason.LEFT_BEHIND
    if cleared:
        return
    # What the train left is behind it, and has been there only since now.
    facing, from_m = location.facing, under_train_from_m(railway, location, length_m)
    old.grown_at = status.step
    status.cut(old, Span.between(from_m, furthest(facing, from_m, old.span.front_m(facing))), cause)
    if old.record:
        detection.cut_clear_sections(railway, old)
    for area in list(record.areas):
        if area.loose and area.reason is not Reason.COMMUNICATION and _is_within_another(area, record):
            status.remove(area, cause)  # or each Start of Mission would leave one more


def _is_within_another(area: Area, record: Record) -> bool:
    return any(
        other is not area and other.loose and not area.span.without(other.span) for other in record.areas
    )


def _nothing_left(railway: Railway, train: Train, record: Record) -> bool:
    if record.length_m > railway.settings.min_unknown_m:
        return False
    others = [area for area in record.areas if area.engine != train.engine]
    # Another train that says it is there overrules the sum.
    claims_m = [other.length_m for area in others if (other := railway.train_of(area)) and other.length_m]
    if claims_m:
        record.length_m = max(claims_m)
        return False
    # Only the train that fell silent may clear what its silence made Unknown (RecoveryMgmt-2).
    return record.complete and not any(area.reason is Reason.COMMUNICATION for area in others)

"""From a Train Location to the train's area and Reserved Status Area, with what clear TTD take off."""

from oti_host._trackside.line import Direction
from oti_host._trackside.moving_block.railway import Railway, Ttd
from oti_host._trackside.moving_block.spans import Span, furthest, nearest
from oti_host._trackside.moving_block.train import Location, Train


def refresh(railway: Railway, train: Train, front_cause: str, rear_cause: str = "TrackStatus-7") -> None:
    """Bring the train's area up to date (TrackStatus-7). An Unknown area keeps its rear end."""
    location = train.location
    assert location
    area, facing, position = location.area, location.facing, location.position
    if not train.silent:
        location.front_m = position.max_front_m
    front_m, rear_m = location.front_m, location.rear_m
    if area.reason:
        rear_m = nearest(facing, rear_m, area.span.rear_m(facing))
    if train.mute and train.reach_m is not None:
        front_m = furthest(facing, front_m, train.reach_m)

    # No shortening may leave less than the train (TTD-4), nor start before its length is known.
    if train.length_m and not location.assigned and railway.settings.variant.train_detection:
        shorter_m = _past_clear(railway, front_m, facing.opposite, position.min_front_m)
        if shorter_m != front_m and facing * (shorter_m - rear_m) >= train.length_m:
            if facing * (shorter_m - area.span.front_m(facing)) < 0:
                front_cause = "TTD-2"
            front_m = shorter_m
        limit_m = front_m if train.silent else position.max_rear_m(train.length_m)
        # A train that has not been on the line may still stand before it, where no TTD sees it.
        entered = facing * (position.min_front_m - railway.status.whole_line.rear_m(facing)) > 0
        shorter_m = _past_clear(railway, rear_m, facing, limit_m) if entered else rear_m
        if shorter_m != rear_m and facing * (front_m - shorter_m) >= train.length_m:
            rear_m, rear_cause = shorter_m, "TTD-3"

    location.rear_m = furthest(facing, location.rear_m, rear_m)
    # A mute train's front may have been left behind by its own rear (TTD-13).
    location.front_m = furthest(facing, nearest(facing, location.front_m, front_m), location.rear_m)
    _move(railway, location, rear_m, front_m, rear_cause, front_cause)
    reserve(railway, train)


def reserve(railway: Railway, train: Train) -> None:
    """The Reserved Status Area starts at the front of the Train Location (Reserved-8, TTD-14)."""
    location = train.location
    if location and train.reach_m is not None and location.facing * (train.reach_m - location.front_m) > 0:
        railway.reserved.put(train, Span.between(location.front_m, train.reach_m))
    else:
        railway.reserved.discard(train)


def _move(
    railway: Railway, location: Location, rear_m: float, front_m: float, rear_cause: str, front_cause: str
) -> None:
    area, facing = location.area, location.facing
    if facing * (front_m - area.span.rear_m(facing)) <= 0:  # it has moved back by more than its length
        railway.status.resize(area, Span.between(rear_m, area.span.front_m(facing)), rear_cause)
    if front_m != area.span.front_m(facing):
        railway.status.resize(area, Span.between(area.span.rear_m(facing), front_m), front_cause)
    if rear_m != area.span.rear_m(facing):
        railway.status.resize(area, Span.between(rear_m, front_m), rear_cause)


def _past_clear(railway: Railway, place_m: float, direction: Direction, limit_m: float) -> float:
    """Move a place over the clear TTD in a direction, but over none that reaches the limit."""
    line = railway.line
    ahead = line.ttd_under(place_m, limit_m) if direction * (limit_m - place_m) > 0 else range(0)
    # Track off the line is not known to be clear, but what lies in rear of it is not this trackside's.
    for index in ahead if direction is Direction.UP else reversed(ahead):
        exit_m = line.ttd[index].exit_m(direction)
        if railway.ttd[index] is not Ttd.CLEAR or direction * (limit_m - exit_m) <= 0:
            break
        place_m = exit_m
    return place_m

"""Reserved Status Areas (3.3), Movement Authorities (3.7) and EoA Exclusion Areas (3.8).

Track is reserved and authorised in one step, so an authority's danger point is the end of its Reserved
Status Area. When an authority is shortened, the track stays reserved until the train acknowledges.
"""

from bisect import bisect_left, bisect_right

from oti_host._trackside.line import Direction
from oti_host._trackside.moving_block import extent
from oti_host._trackside.moving_block.areas import Area
from oti_host._trackside.moving_block.railway import Railway
from oti_host._trackside.moving_block.settings import Reaction
from oti_host._trackside.moving_block.spans import Span, furthest, nearest
from oti_host._trackside.moving_block.train import Location, MovementAuthority, Train
from oti_host._trackside.report import Mode


def authorise(railway: Railway, train: Train, limit_m: float | None, on_sight: bool) -> None:
    location, settings, old = train.location, railway.settings, train.authority
    if not (railway.initialised and location and train.length_m):  # TrackInit-5, MA-1
        return
    if train.report and train.report.m_mode is Mode.RV:
        return
    if settings.first_authority_needs_integrity and not (train.ever_confirmed or location.assigned):  # MA-9
        return
    held = train.mute or (train.integrity_lost and settings.on_integrity_loss is not Reaction.CONTINUE)
    if held and not old:
        return

    facing = location.facing
    danger_m = location.front_m + facing * settings.max_authority_m
    if settings.variant.fixed_blocks:
        danger_m = railway.status.border_m(danger_m, facing)
    if limit_m is not None:
        danger_m = nearest(facing, danger_m, limit_m + facing * settings.margin_m)
    if held and old:
        danger_m = nearest(facing, danger_m, old.danger_point_m)
    danger_m, on_sight_m = _look_ahead(railway, train, location, danger_m, on_sight)
    end_m = danger_m - facing * settings.margin_m
    allowed_m = _outside_zones(railway, location, train.length_m, end_m)
    if old:
        # Neither a zone nor the threshold takes back what the train has been given.
        allowed_m = furthest(facing, allowed_m, nearest(facing, old.end_m, end_m))
        if 0 < facing * (allowed_m - old.end_m) < settings.min_extension_m and allowed_m != limit_m:  # MA-4
            allowed_m = old.end_m
    _issue(railway, train, location, allowed_m, on_sight_m)


def protect(railway: Railway, area: Area, gained: Span) -> None:
    """An area has grown onto track that may be reserved (TrainLoc-12, TrackStatus-26, MA-7, MA-8)."""
    gained = railway.status.in_blocks(gained)
    for train in railway.reserved.overlapping(gained):
        location, authority = train.location, train.authority
        if not location or not authority or area is location.area:
            continue
        facing = location.facing
        if facing * (area.span.front_m(facing) - location.position.min_front_m) <= 0:
            continue  # behind the train, in the same block
        edge_m = gained.rear_m(facing)
        on_sight_m = authority.on_sight_from_m
        in_sight = on_sight_m is not None and facing * (edge_m - on_sight_m) >= 0
        if facing * (authority.danger_point_m - edge_m) > 0 and not in_sight:
            _issue(railway, train, location, edge_m - facing * railway.settings.margin_m, on_sight_m)
            cause = "TrainLoc-13" if area.attached else "TrackStatus-26"
            railway.alert(cause, train.engine, f"its authority is cut back to an obstruction at {edge_m:g} m")


def acknowledge(railway: Railway, train: Train) -> None:
    """The train holds its newest authority, so the track beyond that can go (Reserved-10)."""
    train.reach_m = None
    _reserve_authority(railway, train)


def _reserve_authority(railway: Railway, train: Train) -> None:
    if train.authority and (location := train.location):
        held_m = location.front_m if train.reach_m is None else train.reach_m
        train.reach_m = furthest(location.facing, held_m, train.authority.danger_point_m)
    extent.reserve(railway, train)


def _look_ahead(
    railway: Railway, train: Train, location: Location, danger_m: float, on_sight: bool
) -> tuple[float, float | None]:
    """The danger point that obstructions allow, and where On Sight must start."""
    status, facing, margin_m = railway.status, location.facing, railway.settings.margin_m
    # A vehicle can stand inside the confidence interval, so the search starts at the min safe front end.
    from_m = location.position.min_front_m
    if facing * (danger_m - from_m) <= 0:
        return danger_m, None
    ahead = Span.between(location.front_m, furthest(facing, location.front_m, danger_m))
    for other in railway.reserved.overlapping(ahead):  # Reserved-2, -3 and -7
        if other is not train:
            edge_m = status.in_blocks(railway.reserved.spans[other]).rear_m(facing)
            # A train that faces this way has its own area before its reserved track.
            if other.location and other.location.facing is facing:
                edge_m = railway.reserved.spans[other].rear_m(facing)
            danger_m = nearest(facing, danger_m, edge_m)

    entries_m = []
    search = Span.between(from_m, status.in_blocks(Span.between(from_m, danger_m)).front_m(facing))
    for area in status.overlapping(search):
        if area is location.area or facing * (area.span.front_m(facing) - from_m) <= 0:
            continue
        edge_m = status.in_blocks(area.span).rear_m(facing)
        other_train = railway.train_of(area)
        if not on_sight or (other_train and not _may_approach(other_train, facing)):
            danger_m = nearest(facing, danger_m, edge_m)
            continue
        entries_m.append(edge_m)
        if other_train and other_train.location:  # to its far end, and no further
            danger_m = nearest(facing, danger_m, other_train.location.span.front_m(facing))
    entries_m = [entry_m for entry_m in entries_m if facing * (danger_m - entry_m) > 0]
    return danger_m, nearest(facing, *entries_m) - facing * margin_m if entries_m else None  # MA-3


def _may_approach(other: Train, facing: Direction) -> bool:
    """On sight, a train may join one that stands (Reserved-6), or sweep behind one that runs away."""
    assert other.location
    if other.location.position.speed_kmh == 0 and not other.silent:
        return True
    return other.location.area.reason is not None and other.location.facing is facing


def _outside_zones(railway: Railway, location: Location, length_m: int, end_m: float) -> float:
    """No part of the train may come to a stand in a zone that it can still keep out of."""
    facing = location.facing
    while True:
        standing = Span.between(end_m, end_m - facing * (length_m + railway.settings.margin_m))
        entries_m = [zone.span.rear_m(facing) for zone in railway.zones.overlapping(standing)]
        entries_m = [
            entry_m for entry_m in entries_m if facing * (entry_m - location.position.min_front_m) >= 0
        ]
        if not entries_m:
            return end_m
        end_m = nearest(facing, *entries_m)  # EoAExclusionArea-4


def _issue(
    railway: Railway, train: Train, location: Location, end_m: float, on_sight_m: float | None
) -> None:
    facing = location.facing
    danger_m = end_m + facing * railway.settings.margin_m
    if on_sight_m is not None and facing * (end_m - on_sight_m) <= 0:
        on_sight_m = None
    train.authority = MovementAuthority(
        facing,
        end_m,
        on_sight_m,
        danger_point_m=danger_m,
        balise_groups=_groups_ahead(railway, facing, location.position.min_front_m, danger_m),
        staff_responsible=location.assigned,
    )
    _reserve_authority(railway, train)


def _groups_ahead(railway: Railway, facing: Direction, from_m: float, to_m: float) -> tuple[int, ...]:
    if facing * (to_m - from_m) <= 0:
        return ()
    first = bisect_left(railway.groups, min(from_m, to_m), key=lambda group: group.place_m)
    last = bisect_right(railway.groups, max(from_m, to_m), key=lambda group: group.place_m)
    return tuple(group.nid for group in railway.groups[first:last])[::facing]

"""Sweeping: track that a train has been over holds no other vehicle (TrackStatus-14 and -15).

The document sweeps from the last min safe front end. With a short train or a wide confidence interval
that place lies behind the train, where a vehicle can stand. So each report notes the place from which
the train is certain to cover or cross the track, and an area is swept from the first such place that
was noted after the area was made.
"""

from oti_host._trackside.moving_block.areas import Area
from oti_host._trackside.moving_block.railway import Railway
from oti_host._trackside.moving_block.spans import Span
from oti_host._trackside.moving_block.train import Location


def note_passage(railway: Railway, location: Location, from_m: float) -> None:
    passed = location.passed
    while passed and location.facing * (passed[-1][1] - from_m) >= 0:
        passed.pop()
    passed.append((railway.status.step, from_m))


def sweep(railway: Railway, location: Location) -> None:
    passed, facing, to_m = location.passed, location.facing, location.position.min_front_m
    if facing * (to_m - passed[0][1]) > 0:
        whole = Span.between(passed[0][1], to_m)
        for area in railway.status.overlapping(whole):
            if area.loose:
                step, from_m = next(entry for entry in passed if entry[0] >= area.grown_at)
                if facing * (to_m - from_m) > 0:
                    cause = "TrackStatus-15" if step == passed[-1][0] else "TrackStatus-14"
                    railway.status.cut(area, Span.between(from_m, to_m), cause)
            elif area.reason and area is not location.area:
                _sweep_behind_leader(railway, location, area, whole)
    while len(passed) > 1 and facing * (to_m - passed[1][1]) >= 0:
        passed.popleft()


def _sweep_behind_leader(railway: Railway, location: Location, area: Area, swept: Span) -> None:
    """The area of a train in session is swept only from its rear, by a train that follows it."""
    leader, facing = railway.train_of(area), location.facing
    if not leader or not leader.location or leader.location.facing is not facing or leader.location.assigned:
        return
    in_front = facing * (leader.location.position.min_front_m - location.position.max_front_m) > 0
    if in_front and facing * (area.span.rear_m(facing) - swept.rear_m(facing)) >= 0:
        rest = Span.between(swept.front_m(facing), area.span.front_m(facing))
        railway.status.resize(area, rest, "TrackStatus-14")
        if facing * (rest.rear_m(facing) - leader.location.rear_m) > 0:
            leader.location.rear_m = rest.rear_m(facing)

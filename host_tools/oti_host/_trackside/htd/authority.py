"""Movement authorities. HTD says only that Full Supervision needs "free" (3.2.1.4)."""

from collections.abc import Container

from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Train
from oti_host._trackside.interface import Authority, State


def plan(
    track: Track, train: Train, limit_m: float | None, on_sight: bool, radio_holes: Container[int]
) -> Authority:
    direction, line = train.direction, track.line
    far_m = train.furthest_min_front_m + direction * track.options.authority_m
    if limit_m is not None and train.beyond(far_m, limit_m):
        far_m = limit_m
    last, doubtful = _walk(track, train, line.vss_at(far_m, direction.opposite), on_sight)
    while last in radio_holes and last != train.front:  # no train is stopped where it cannot be reached
        last -= direction

    if track.past_the_line(last, direction):
        end_m = far_m
    elif not track.on_line(last):
        end_m = line.vss[last + direction].entry_m(direction)
    elif _ahead_on_own_vss(track, train) and not on_sight:
        end_m = train.position.min_front_m  # stop
    else:
        end_m = line.vss[last].exit_m(direction)
    if limit_m is not None and train.beyond(end_m, limit_m):
        end_m = limit_m

    min_front = line.vss_at(train.position.min_front_m, direction)
    doubtful += [vss for vss in train.unswept if not train.beyond(min_front, vss)]
    doubtful = [vss for vss in doubtful if train.beyond(end_m, line.vss[vss].entry_m(direction))]
    if not doubtful:
        return Authority(direction, end_m)
    doubtful.sort(key=lambda vss: direction * vss)
    to_m = line.vss[doubtful[-1]].exit_m(direction)
    to_m = end_m if train.beyond(to_m, end_m) else to_m
    return Authority(direction, end_m, line.vss[doubtful[0]].entry_m(direction), to_m)


def _ahead_on_own_vss(track: Track, train: Train) -> list[Train]:
    if track.past_the_line(train.front, train.direction):
        return []
    return [other for other in track.holders[train.front] if train.follows(other)]


def _walk(track: Track, train: Train, goal: int, on_sight: bool) -> tuple[int, list[int]]:
    """The last VSS that the train may enter, and those on the way where something may stand."""
    last = train.front
    ahead = _ahead_on_own_vss(track, train)
    doubtful = track.within_line([last] if ahead else [])
    if any(not on_sight or not other.mute for other in ahead):
        return last, doubtful
    while train.beyond(goal, last):
        vss = last + train.direction
        if not track.on_line(vss):
            return vss, doubtful
        others = [other for other in track.holders[vss] if other is not train]
        opposing = (other for other in others if other.direction is not train.direction)
        if any(other.beyond(vss, other.front) or other.position.speed_kmh for other in opposing):
            break
        if others or track.state[vss] is not State.FREE:
            if not on_sight:
                break
            doubtful.append(vss)
        elif not on_sight and _meets_opposing(track, train, vss):
            break
        last = vss
        if track.located[vss]:
            break
    return last, doubtful


def _meets_opposing(track: Track, train: Train, vss: int) -> bool:
    """Opposing authorities never meet where no detection would see an overrun (3.3.2.1.1)."""
    next_vss = vss + train.direction
    return next_vss in track.line.vss_of[track.line.ttd_of[vss]] and any(
        other.authority and other.direction is not train.direction for other in track.holders[next_vss]
    )

"""Where the ends of a train location belong (3.3), and which trains explain what detection sees."""

from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Train
from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction


def note_reported_front(track: Track, train: Train) -> None:
    position, behind = train.position, train.direction.opposite
    front_m = position.max_front_m
    if train.reach_m is not None and not train.beyond(position.min_front_m, train.reach_m):
        front_m = train.reach_m if train.beyond(front_m, train.reach_m) else front_m  # 3.3.2.1.1
    front = track.line.vss_at(front_m, behind)
    moved_back = train.beyond(train.furthest_min_front_m, position.max_front_m)  # 3.3.2.3
    if moved_back or train.beyond(front, train.reported_front):
        train.reported_front = front
    if moved_back or train.beyond(position.min_front_m, train.furthest_min_front_m):
        train.furthest_min_front_m = position.min_front_m


def front_vss(track: Track, train: Train) -> int:
    front = train.reported_front
    while track.on_free_ttd(front) and train.beyond(front, train.rear):  # 3.3.2.1.2
        front -= train.direction
    return front


def rear_vss(track: Track, train: Train, kind: str, rear_m: float) -> int:
    """Where a "confirmed" or "reported" rear end puts the rear of the location.

    A rear end behind the location is no news if detection has moved the location on. It counts only if it
    is also behind the mark: the last of its kind that agreed with detection (3.3.3.8 and 3.3.4.6).
    """
    reported = track.line.vss_at(rear_m, train.direction)
    mark_m = train.rear_marks_m.get(kind)
    rear = train.rear
    if not train.beyond(rear, reported):
        rear = train.front if train.beyond(reported, train.front) else reported  # 3.3.3.7 and 3.3.4.5
    elif mark_m is None or train.beyond(mark_m, rear_m):
        while rear != reported and not track.on_free_ttd(rear - train.direction):
            rear -= train.direction
    elif not track.on_free_ttd(rear - train.direction):
        return rear
    train.rear_marks_m[kind] = rear_m
    return off_free_ttd(track, train, rear)


def off_free_ttd(track: Track, train: Train, rear: int) -> int:
    while track.on_free_ttd(rear) and rear != train.front:
        rear += train.direction
    return rear


def rear_after_detection(track: Track, train: Train, freed_ttd: int) -> int:
    """The rear end once a TTD is free. It passes the front end of a jumping train (3.3.3.6 and 3.3.4.4)."""
    rear = off_free_ttd(track, train, train.rear)
    if rear in track.line.vss_of[freed_ttd]:
        return track.first_vss(freed_ttd, train.direction.opposite) + train.direction
    return rear


def _could_have_reached(track: Track, train: Train, ttd: int) -> bool:
    elapsed_ms = track.timers.now_ms - train.reported_ms + track.options.radio_delay_ms
    border_m = track.line.ttd[ttd].entry_m(train.direction)
    return train.could_have_reached(border_m, elapsed_ms, track.options.acceleration_m_s2)


def expected_on(track: Track, ttd: int) -> list[Train]:
    """The trains with an FS MA into a TTD that could have reached it by now (#1A)."""
    expected = []
    for direction in Direction:
        first = track.first_vss(ttd, direction)
        for train in track.holders[first]:
            front = train.front if train.memorised_front is None else train.memorised_front
            if (
                train.direction is direction
                and train.beyond(first, front)
                and not (train.mute and track.options.axle_counters)  # 5.2.1.4
                and train.has_full_supervision(track.line.vss[first])
                and _could_have_reached(track, train, ttd)
            ):
                expected.append(train)
    return expected


def crossing_into(track: Track, ttd: int, direction: Direction) -> list[Train]:
    """The connected trains at a TTD's border, or authorised up to it, that could be crossing it (#1D*)."""
    before = track.first_vss(ttd, direction) - direction
    return [
        train
        for train in track.holders[before]
        if train.direction is direction and not train.mute and _could_have_reached(track, train, ttd)
    ]


def note_entered(train: Train, ttd: int) -> None:
    if train.entered_ttd is None or train.beyond(ttd, train.entered_ttd):
        train.entered_ttd = ttd


def free_in_rear(track: Track, train: Train) -> bool:
    """The fourth condition of #12A."""
    vss = train.rear - train.direction
    while track.on_line(vss) and track.lost_only_by(vss, [train]):
        vss -= train.direction
    return track.on_occupied_ttd(vss) and track.state[vss] is State.FREE

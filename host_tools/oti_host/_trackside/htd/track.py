"""The trackside's memory, indexed by section, so that an event looks only at the sections near it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain

from oti_host._trackside.htd.options import Options, Timer
from oti_host._trackside.htd.train import Train, span
from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.timers import Timers

TimerKey = tuple[Timer, int | None, Train | None]  # with its VSS or TTD, and its train


@dataclass(slots=True)
class Facts:
    """What has just happened. It holds for one run of the state machine."""

    unexpected_ttd: int | None = None  # became occupied, and no train explains it
    unexpected_movement: set[int] = field(default_factory=set)  # VSS from that border to the first train
    expired: Timer | None = None  # a propagation timer...
    expired_ttd: int | None = None  # ...its TTD...
    reached: set[int] = field(default_factory=set)  # ...and the VSS that it reaches
    memorised: range = range(0)
    released: set[int] = field(default_factory=set)  # VSS left by a train that is treated as integer
    reconnecting: Train | None = None
    free_in_rear: bool = False  # of the reconnecting train: the fourth condition of #12A
    complete: Train | None = None  # confirmed the stored length in time
    accounted_for: set[int] = field(default_factory=set)  # unknown only for that train's End of Mission
    ahead_of_stored: set[int] = field(default_factory=set)  # the same, in advance, before it confirms


class Track:
    def __init__(self, line: Line, options: Options) -> None:
        self.line = line
        self.options = options
        self.timers: Timers[TimerKey] = Timers()
        self.facts = Facts()
        self.dirty: set[int] = set()  # the VSS that the next run must evaluate
        self.ttd_occupied = [True] * len(line.ttd)
        self.state = [State.UNKNOWN] * len(line.vss)
        # Why a VSS is unknown: the trains whose lost connection made it so, and None for any other cause.
        self.blame: list[set[Train | None]] = [{None} for _ in line.vss]
        # These two have a place for the track beyond each end: index `len(line.vss)` and index -1.
        self.located: list[list[Train]] = [[] for _ in range(len(line.vss) + 2)]
        self.holders: list[list[Train]] = [[] for _ in range(len(line.vss) + 2)]  # location or authority

    def on_line(self, vss: int) -> bool:
        return 0 <= vss < len(self.state)

    def within_line(self, sections: Iterable[int]) -> list[int]:
        return [vss for vss in sections if self.on_line(vss)]

    def past_the_line(self, vss: int, direction: Direction) -> bool:
        return vss == (len(self.state) if direction is Direction.UP else -1)

    def on_free_ttd(self, vss: int) -> bool:
        return self.on_line(vss) and not self.ttd_occupied[self.line.ttd_of[vss]]

    def on_occupied_ttd(self, vss: int) -> bool:
        return self.on_line(vss) and self.ttd_occupied[self.line.ttd_of[vss]]

    def first_vss(self, ttd: int, direction: Direction) -> int:
        return self.line.vss_of[ttd][0 if direction is Direction.UP else -1]

    def ttd_and_neighbours(self, ttd: int) -> range:
        return range(max(ttd - 1, 0), min(ttd + 2, len(self.line.ttd)))

    def holders_of(self, sections: Iterable[int]) -> list[Train]:
        return list(dict.fromkeys(train for vss in sections for train in self.holders[vss]))

    def alone(self, train: Train, sections: Iterable[int]) -> bool:
        return all(other is train for vss in self.within_line(sections) for other in self.located[vss])

    def lost_only_by(self, vss: int, trains: Iterable[Train]) -> bool:
        return self.state[vss] is State.UNKNOWN and self.blame[vss] <= set(trains)

    def touch(self, sections: Iterable[int]) -> None:
        self.dirty.update(self.within_line(sections))

    def enter(self, train: Train) -> list[int]:
        """Bring the indexes in step with a train's location and authority. Returns the VSS it entered."""
        furthest = train.front
        if train.reach_m is not None:
            reach = self.line.vss_at(train.reach_m, train.direction.opposite)
            furthest = reach if train.beyond(reach, furthest) else furthest
        location = range(0) if train.mute else span(train.rear, train.front)
        return self._index(train, location, span(train.rear, furthest))

    def remove(self, train: Train) -> None:
        self._index(train, range(0), range(0))

    def _index(self, train: Train, location: range, held: range) -> list[int]:
        entered = self.within_line(_outside(location, train.location))
        self.touch(chain(entered, _outside(train.location, location)))
        for index, old, new in (self.located, train.location, location), (self.holders, train.held, held):
            for vss in _outside(old, new):
                index[vss].remove(train)
            for vss in _outside(new, old):
                index[vss].append(train)
        train.location, train.held = location, held
        return entered


def _outside(these: range, those: range) -> Iterable[int]:
    before = range(these.start, min(these.stop, those.start))
    return chain(before, range(max(these.start, those.stop), these.stop))

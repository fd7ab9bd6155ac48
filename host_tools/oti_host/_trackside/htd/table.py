"""The state machine of a VSS: Table 3 of HTD, the rows of its 5.2, and those that D15.1 adds in Table 4.

A run gives each VSS at most one transition. Of the rows that hold, those that another has priority over
drop out, and the first that is left is taken. `Vss` gives the document's phrases their meaning.
"""

from collections.abc import Callable
from dataclasses import dataclass

from oti_host._trackside.htd.options import Options, Timer
from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Train
from oti_host._trackside.interface import State

F, O, A, U = State.FREE, State.OCCUPIED, State.AMBIGUOUS, State.UNKNOWN  # noqa: E741
DISCONNECT = Timer.DISCONNECT_PROPAGATION
GHOST = Timer.GHOST_TRAIN_PROPAGATION
INTEGRITY_LOSS = Timer.INTEGRITY_LOSS_PROPAGATION


class Vss:
    """The evaluated VSS."""

    def __init__(self, track: Track, index: int) -> None:
        self._track = track
        self.index = index
        self.facts = track.facts
        self.ttd = track.line.ttd_of[index]
        self.ttd_occupied = track.ttd_occupied[self.ttd]
        self.trains = track.located[index]

    def reached_by(self, timer: Timer) -> bool:
        """Only free or unknown VSS on occupied TTD lie between it and where the timer has expired.

        The integrity loss propagation timer reaches only what is in rear of its train.
        """
        return self.facts.expired is timer and self.index in self.facts.reached

    @property
    def on_ttd_of_timer(self) -> bool:
        return self.ttd == self.facts.expired_ttd

    @property
    def part_of_an_ma(self) -> bool:
        return any(train.authority for train in self._track.holders[self.index])

    @property
    def becomes_memorised(self) -> bool:
        return self.index in self.facts.memorised

    def mute_trains(self) -> list[Train]:
        """The mute trains in whose MA it lies, in advance of the memorised location.

        With axle counters, only as far as the last TTD that the train is known to have entered.
        """
        found = []
        for train in self._track.holders[self.index]:
            if train.memorised_front is None or not train.beyond(self.index, train.memorised_front):
                continue
            within_ttd = train.entered_ttd is not None and not train.beyond(self.ttd, train.entered_ttd)
            if within_ttd or not self._track.options.axle_counters:
                found.append(train)
        return found

    def entered_from_occupied(self, train: Train) -> bool:
        """The VSS where the train was located before was occupied, and is not in advance of it."""
        return train.was_on_occupied and not train.beyond(train.rear_before, self.index)

    def swept_by(self, train: Train) -> bool:
        reconnecting = train is self.facts.reconnecting
        return self.entered_from_occupied(train) and not reconnecting and train.treated_as_integer

    def restored_by(self, train: Train) -> bool:
        return (
            train is self.facts.reconnecting
            and train.was_on_occupied
            and train.treated_as_integer
            and self.facts.free_in_rear
            and train.authority_valid
        )

    @property
    def ahead_in_valid_fs_ma_of_reconnecting_train(self) -> bool:
        train = self.facts.reconnecting
        return (
            train is not None
            and train.has_full_supervision(self._track.line.vss[self.index])
            and train.beyond(self.index, train.front)
            and train.authority_valid
            and self._track.lost_only_by(self.index, [train])
        )

    @property
    def has_train_not_treated_as_integer(self) -> bool:
        # With no train, an assumed rear end passed it within the event in which #2A made it occupied.
        return not self.trains or not all(train.treated_as_integer for train in self.trains)


@dataclass(frozen=True, slots=True)
class Row:
    name: str
    source: State
    target: State
    holds: Callable[[Vss], object]
    priority_over: tuple[int, ...] = ()
    document: str = "HTD"

    @property
    def number(self) -> int:
        return int(self.name.strip("#ABCDEFG*"))

    @property
    def cause(self) -> str:
        return f"{self.document} {self.name}"


# fmt: off
TABLE_3 = (
    Row("#1A", F, U, lambda v: v.ttd == v.facts.unexpected_ttd),
    Row("#1B", F, U, lambda v: v.ttd_occupied and v.mute_trains()),
    Row("#1C", F, U, lambda v: v.ttd_occupied and v.reached_by(DISCONNECT) and v.on_ttd_of_timer),
    Row("#1D", F, U, lambda v: v.ttd_occupied and v.reached_by(DISCONNECT) and not v.on_ttd_of_timer
                               and not v.part_of_an_ma),
    Row("#1E", F, U, lambda v: v.ttd_occupied and v.reached_by(INTEGRITY_LOSS) and v.on_ttd_of_timer),
    Row("#1F", F, U, lambda v: v.ttd_occupied and v.reached_by(INTEGRITY_LOSS) and not v.on_ttd_of_timer
                               and not v.part_of_an_ma),
    Row("#1G", F, U, lambda v: v.ttd_occupied and v.reached_by(GHOST) and not v.on_ttd_of_timer),
    Row("#2A", F, O, lambda v: v.ttd_occupied and any(map(v.entered_from_occupied, v.trains)), (3,)),
    Row("#3A", F, A, lambda v: v.ttd_occupied and v.trains),
    Row("#4A", U, F, lambda v: not v.ttd_occupied),
    Row("#4B", U, F, lambda v: v.ahead_in_valid_fs_ma_of_reconnecting_train, (5, 12)),
    Row("#5A", U, A, lambda v: v.trains),
    Row("#6A", O, F, lambda v: not v.ttd_occupied),
    Row("#6B", O, F, lambda v: v.index in v.facts.released and not v.trains),
    Row("#7A", O, U, lambda v: v.becomes_memorised, (8,)),
    Row("#8A", O, A, lambda v: v.has_train_not_treated_as_integer),
    Row("#9A", A, F, lambda v: not v.ttd_occupied),
    Row("#10A", A, U, lambda v: not v.trains and not v.becomes_memorised),
    Row("#10B", A, U, lambda v: v.becomes_memorised and not v.trains),
    Row("#11A", A, O, lambda v: any(train.treated_as_integer for train in v.trains)),
    Row("#12A", U, O, lambda v: any(map(v.restored_by, v.trains)), (5,)),
    Row("#12B", U, O, lambda v: any(map(v.swept_by, v.trains)), (5,)),
)

# 5.2: each entry replaces the row of that name. None is "void".
WITH_AXLE_COUNTERS = {
    "#1B": Row("#1B*", F, U, lambda v: v.ttd_occupied and v.mute_trains()),
    "#1D": Row("#1D*", F, U, lambda v: v.ttd_occupied and v.index in v.facts.unexpected_movement),
    "#1F": None,
    "#1G": None,
}

# These come first, as #8B and #11B are special cases of #8A and #11A. Each needs its option to hold.
FROM_D15_1 = (
    Row("#4C", U, F, lambda v: v.index in v.facts.accounted_for, document="D15.1"),
    Row("#4D", U, F, lambda v: v.index in v.facts.ahead_of_stored, document="D15.1"),
    Row("#8B", O, A, lambda v: v.ttd_occupied and any(t.reversing for t in v.trains), document="D15.1"),
    Row("#11B", A, O, lambda v: v.facts.complete in v.trains, document="D15.1"),
)
# fmt: on


def rows_by_state(options: Options) -> dict[State, list[Row]]:
    replaced = WITH_AXLE_COUNTERS if options.axle_counters else {}
    rows = [*FROM_D15_1, *(replaced.get(row.name, row) for row in TABLE_3)]
    return {state: [row for row in rows if row and row.source is state] for state in State}


def choose(rows: list[Row], vss: Vss) -> Row | None:
    holding = [row for row in rows if row.holds(vss)]
    beaten = {number for row in holding for number in row.priority_over}
    return next((row for row in holding if row.number not in beaten), None)

"""Runs the state machine over the VSS that an event has touched, and moves train locations."""

from oti_host._trackside.htd import location, table
from oti_host._trackside.htd.integrity import IntegrityStatus
from oti_host._trackside.htd.propagation import Propagation
from oti_host._trackside.htd.stored_length import StoredLengths
from oti_host._trackside.htd.track import Facts, Track
from oti_host._trackside.htd.train import Train, span
from oti_host._trackside.interface import Change, State


class Machine:
    def __init__(self, track: Track) -> None:
        self._track = track
        self._rows = table.rows_by_state(track.options)
        self.propagation = Propagation(track)
        self.integrity = IntegrityStatus(track, self.propagation.integrity_loss)
        self.stored = StoredLengths(track)
        self.changes: list[Change] = []

    def run(self) -> None:
        """VSS without a train go first: one that becomes unknown changes the status of the train ahead."""
        track = self._track
        touched, track.dirty = track.dirty, set()
        for vss in sorted(touched):
            if not track.located[vss]:
                self._evaluate(vss)
        under_trains = {vss for vss in touched | track.dirty if track.located[vss]}
        track.dirty -= under_trains
        for vss in sorted(under_trains):
            self._evaluate(vss)
        track.facts = Facts()

    def settle(self) -> None:
        """End an event with no transition left for the next one to find."""
        self.run()
        while self._track.dirty:
            self.run()

    def _evaluate(self, vss: int) -> None:
        track = self._track
        evaluated = table.Vss(track, vss)
        row = table.choose(self._rows[track.state[vss]], evaluated)
        if row:
            track.state[vss] = row.target
        if track.state[vss] is not State.UNKNOWN:
            track.blame[vss].clear()
        else:
            mute_trains = evaluated.mute_trains()
            track.blame[vss].update(mute_trains)
            if row and row.source is State.AMBIGUOUS:
                track.blame[vss].add(None)
            for train in mute_trains if row else ():
                self.propagation.disconnect.start(vss, train)  # 3.4.2.2.1 a)
        if track.state[vss] is State.AMBIGUOUS:
            self.integrity.note_ambiguous(vss)
        if row:
            self._changed(vss, row)

    def _changed(self, vss: int, row: table.Row) -> None:
        section, now_ms = self._track.line.vss[vss], self._track.timers.now_ms
        self.changes.append(
            Change(now_ms, section.start_m, section.end_m, row.target, row.cause, section.name)
        )
        self._track.dirty.add(vss)
        if row.target is State.UNKNOWN:
            self.integrity.suspect_ahead_of([vss])  # 3.5.1.3 e)
        elif row.target is not State.AMBIGUOUS:
            self.propagation.integrity_loss.stop(vss)  # 3.4.2.4.2 b)
        self.stored.vss_changed(vss)

    def remember(self, train: Train) -> None:
        """Note the location before an event, for the conditions that look back (5.1.1.2.2)."""
        train.rear_before = train.rear
        if train.mute:
            return
        if not self._track.on_line(train.front):
            train.was_on_occupied = train.treated_as_integer
        elif self._track.on_occupied_ttd(train.front):  # else it has jumped ahead of its detection
            train.was_on_occupied = self._track.state[train.front] is State.OCCUPIED

    def move(self, train: Train, rear: int, front: int) -> None:
        track, old_rear = self._track, train.rear
        train.rear, train.front = rear, front
        for vss in track.enter(train):
            clear = track.state[vss] is State.FREE or track.lost_only_by(vss, [train])
            backs_in = train.beyond(old_rear, vss)
            if not clear and (backs_in or train is track.facts.reconnecting):
                self.integrity.suspect_shadow([train])  # something may be behind it (3.10.1.1, 3.9.2.1)
            if not backs_in and (not clear or len(track.holders[vss]) > 1):
                train.unswept.add(vss)
            if len(sharing := track.located[vss]) > 1:
                self.integrity.suspect_shadow(sharing)  # 3.5.1.3 d)
                for other in sharing:
                    if other.follows(train):
                        other.unswept.add(vss)
        train.unswept &= set(span(rear, front))

    def update_front(self, train: Train) -> None:
        track, front = self._track, location.front_vss(self._track, train)
        if train.beyond(train.front, front):
            left = set(span(front + train.direction, train.front))
            if any(track.on_occupied_ttd(vss) for vss in left & train.unswept):
                self.integrity.suspect_shadow([train])  # it has backed out, without sweeping (3.10.1.1)
            if train.treated_as_integer:
                track.facts.released |= left
        self.move(train, front if train.beyond(train.rear, front) else train.rear, front)

    def update_rear(self, train: Train, assumed: int, established: int | None) -> None:
        """Move the rear end to the one that the status calls for, then run. None is "no news"."""
        track = self._track
        if (first := self.integrity.shadow_excluded_from(train, assumed)) is not None:
            # From the border, so that VSS already passed become free by way of occupied (4.5.1.7).
            self.move(train, first, train.front)
            self.run()
            self.integrity.treat_as_integer(train)
            self.run()
            established = None
            if train.confirmed_rear_m is not None:
                confirmed = track.line.vss_at(train.confirmed_rear_m, train.direction)
                if train.beyond(confirmed, first) and not train.beyond(confirmed, train.front):
                    established = confirmed
        on_ambiguous = any(track.state[vss] is State.AMBIGUOUS for vss in self._rearmost_detected(train))
        if not train.treated_as_integer or on_ambiguous:  # 3.3.4.7
            self.move(train, assumed, train.front)
        elif established is not None:
            if train.beyond(established, train.rear):
                track.facts.released |= set(span(train.rear, established - train.direction))
            self.move(train, established, train.front)
        self.run()

    def _rearmost_detected(self, train: Train) -> list[int]:
        return self._track.within_line([location.off_free_ttd(self._track, train, train.rear)])

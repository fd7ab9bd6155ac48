"""Train lengths kept from End of Mission to Start of Mission (D15.1, ADD_0009 and ADD_0018 to ADD_0029).

A train that starts again with the length that was left there cannot have a part of it standing behind.
"""

from dataclasses import dataclass

from oti_host._trackside.htd.options import Timer
from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Train
from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction


@dataclass(slots=True)
class _Stored:
    vss: int
    length_m: int
    engines: dict[Direction, int | None]  # at the end that faces each way
    trains: list[Train]  # whose sessions ended here: more than one after joining
    claimant: Train | None = None  # has started its mission here


class StoredLengths:
    def __init__(self, track: Track) -> None:
        self._track = track
        self._stored: dict[int, _Stored] = {}  # by TTD

    def discard(self, ttd: int) -> None:
        """ADD_0022"""
        if stored := self._stored.pop(ttd, None):
            self._track.timers.stop((Timer.TRAIN_LENGTH_MONITORING, ttd, None))
            self._track.timers.stop((Timer.WAIT_FIRST_CONFIRMATION, stored.vss, None))

    def mission_ends(self, train: Train) -> None:
        """ADD_0009, ADD_0021, and the exception for joining of ADD_0023."""
        track, vss, length_m = self._track, train.front, train.length_m
        if not track.options.stored_lengths or not track.on_line(vss) or length_m is None:
            return
        if train.rear != vss or track.state[vss] is not State.OCCUPIED:
            return
        ttd, behind = track.line.ttd_of[vss], train.direction.opposite
        far_engine = track.options.far_engines.get(train.engine)
        stored = self._stored.get(ttd)
        if stored and stored.vss == vss:
            stored.length_m += length_m
            stored.engines[behind] = far_engine
            stored.trains.append(train)
        elif not stored and self._stands_alone(train, ttd):
            engines = {train.direction: train.engine, behind: far_engine}
            self._stored[ttd] = _Stored(vss, length_m, engines, [train])
            monitoring_ms = track.options.train_length_monitoring_ms
            track.timers.start((Timer.TRAIN_LENGTH_MONITORING, ttd, None), monitoring_ms)

    def _stands_alone(self, train: Train, ttd: int) -> bool:
        track, line = self._track, self._track.line
        near = track.ttd_and_neighbours(ttd)
        return (
            train.has_full_supervision(line.vss[train.front])
            and train.front not in train.unswept
            and (len(near) == 3 or track.options.axle_counters)  # else an entry from outside goes unseen
            and all(track.state[vss] is State.FREE for vss in line.vss_of[ttd] if vss != train.front)
            and all(track.state[v] in (State.FREE, State.OCCUPIED) for t in near for v in line.vss_of[t])
        )

    def vss_changed(self, vss: int) -> None:
        """ADD_0018, and ADD_0023: nothing but trains treated as integer may come near."""
        track = self._track
        for ttd in track.ttd_and_neighbours(track.line.ttd_of[vss]) if self._stored else ():
            if stored := self._stored.get(ttd):
                harmless = {
                    State.FREE: vss != stored.vss,
                    State.OCCUPIED: True,
                    State.AMBIGUOUS: track.located[vss] == [stored.claimant],
                    State.UNKNOWN: track.lost_only_by(vss, stored.trains),
                }
                if not harmless[track.state[vss]]:
                    self.discard(ttd)

    def mission_starts(self, train: Train) -> None:
        """ADD_0024, before the train's first run of the state machine."""
        track = self._track
        vss = track.line.vss_at(train.position.front_m, train.direction.opposite)
        if not track.on_line(vss) or not (stored := self._stored.get(track.line.ttd_of[vss])):
            return
        if stored.vss != vss or stored.claimant or stored.engines[train.direction] != train.engine:
            self.discard(track.line.ttd_of[vss])
            return
        stored.claimant = train
        ahead = {vss for vss in self._unknown_for(stored) if train.beyond(vss, train.front)}
        track.facts.ahead_of_stored = ahead
        track.touch(ahead)
        self.train_data(train)

    def train_data(self, train: Train) -> None:
        """ADD_0025 and ADD_0026"""
        stored = self._claimed_by(train)
        if stored is None or train.length_m is None:
            return
        key = (Timer.WAIT_FIRST_CONFIRMATION, stored.vss, None)
        # Each part was rounded up to metres, and the whole only once.
        if not 0 <= stored.length_m - train.length_m < len(stored.trains):
            self.discard(self._track.line.ttd_of[stored.vss])
        elif not self._track.timers.running(key):
            self._track.timers.start(key, self._track.options.wait_first_confirmation_ms)

    def complete(self, train: Train) -> tuple[list[Train], set[int]] | None:
        """On a confirmation in time: the sessions that the train accounts for, and their unknown VSS."""
        stored = self._claimed_by(train)
        if stored is None or not self._track.timers.running(
            (Timer.WAIT_FIRST_CONFIRMATION, stored.vss, None)
        ):
            return None
        self.discard(self._track.line.ttd_of[stored.vss])  # ADD_0029
        return (
            (stored.trains, self._unknown_for(stored)) if self._track.alone(train, train.location) else None
        )

    def _claimed_by(self, train: Train) -> _Stored | None:
        near = (self._stored.get(self._track.line.ttd_of[v]) for v in self._track.within_line(train.location))
        return next((stored for stored in near if stored and stored.claimant is train), None)

    def _unknown_for(self, stored: _Stored) -> set[int]:
        line = self._track.line
        return {v for v in line.vss_of[line.ttd_of[stored.vss]] if self._track.lost_only_by(v, stored.trains)}

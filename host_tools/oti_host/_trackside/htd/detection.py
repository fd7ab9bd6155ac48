"""The events that come from trackside train detection."""

from oti_host._trackside.htd import location
from oti_host._trackside.htd.machine import Machine
from oti_host._trackside.htd.sessions import Radio
from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Train
from oti_host._trackside.line import Direction


class Detection:
    def __init__(self, track: Track, machine: Machine, radio: Radio) -> None:
        self._track, self._line, self._machine, self._radio = track, track.line, machine, radio
        self._integrity, self._propagation = machine.integrity, machine.propagation

    def ttd_reports(self, ttd: int, occupied: bool) -> list[Train]:
        """Returns the trains whose location may have moved."""
        track, sections = self._track, self._vss_of(ttd)
        if track.ttd_occupied[ttd] == occupied:
            return []
        near = track.ttd_and_neighbours(ttd)
        trains = track.holders_of(
            range(self._line.vss_of[near[0]][0] - 1, self._line.vss_of[near[-1]][-1] + 2)
        )
        for train in trains:
            self._machine.remember(train)
        track.ttd_occupied[ttd] = occupied
        track.touch(sections)
        expected = location.expected_on(track, ttd) if occupied else []
        for train in expected:
            location.note_entered(train, ttd)
            self._radio.ttd_occupied(train, ttd)
        for train in trains:
            if not train.mute:
                self._machine.update_front(train)
        if not occupied:
            self._ttd_becomes_free(ttd, trains)
        elif not expected and not any(track.located[vss] for vss in sections):
            track.facts.unexpected_ttd = ttd
            self._ghost_on(ttd, sections)
        return trains

    def _ttd_becomes_free(self, ttd: int, trains: list[Train]) -> None:
        for vss in self._line.vss_of[ttd]:
            self._propagation.disconnect.stop(vss)  # 3.4.2.2.2 b)
        if self._propagation.ghost_train.running(ttd):  # 3.4.2.3.3
            self._integrity.suspect_ahead_of(self._propagation.ghost_train.expire(ttd))
        self._machine.run()
        for train in trains:
            rear = location.rear_after_detection(self._track, train, ttd)
            jumps = train.beyond(rear, train.front)
            if train.beyond(rear, train.reported_front):
                train.reported_front = rear
            self._machine.move(train, rear, rear if jumps else train.front)
        self._machine.run()
        for train in trains:
            if not train.mute:
                self._machine.update_rear(train, train.rear, None)

    def axle_movement(self, ttd: int, direction: Direction) -> None:
        track, sections = self._track, self._vss_of(ttd)
        if not track.options.axle_counters:
            return
        self._integrity.movement_detected(ttd, direction)
        crossing = location.crossing_into(track, ttd, direction)
        for train in crossing:
            location.note_entered(train, ttd)
        if not crossing and track.ttd_occupied[ttd]:
            for vss in sections[::direction]:
                if track.located[vss]:
                    break
                track.facts.unexpected_movement.add(vss)
            self._ghost_on(ttd, track.facts.unexpected_movement)
            self._machine.stored.discard(ttd)

    def _ghost_on(self, ttd: int, sections: range | set[int]) -> None:
        self._propagation.ghost_train.start(ttd)
        self._track.touch(sections)
        for vss in sections:
            self._track.blame[vss].add(None)

    def _vss_of(self, ttd: int) -> range:
        if not 0 <= ttd < len(self._line.ttd):
            raise ValueError(f"the line has no TTD with index {ttd}")
        return self._line.vss_of[ttd]

"""Supervision of the radio link: the mute timer (3.4.1.2), and D15.1's radio holes (UC_08_01, UC_08_02)."""

from oti_host._trackside.htd.options import RadioHole, Timer
from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Status, Train


class Radio:
    def __init__(self, track: Track) -> None:
        self._track = track
        self.holes = {hole.vss: hole for hole in track.options.radio_holes}
        self._near: dict[int, list[RadioHole]] = {}  # by VSS
        for hole in self.holes.values():
            section = track.line.vss[hole.vss]
            first = track.line.vss_at(section.start_m - hole.approach_m) - 1
            for vss in range(first, track.line.vss_at(section.end_m + hole.approach_m) + 1):
                self._near.setdefault(vss, []).append(hole)

    def heard(self, train: Train) -> None:
        timers, options = self._track.timers, self._track.options
        was_in_hole, train.radio_hole = train.radio_hole, self._hole_ahead(train)
        self.stop(train)
        if train.radio_hole:
            timers.start((Timer.RADIO_HOLE, None, train), train.radio_hole.timer_ms)
        else:
            timers.start((Timer.MUTE, None, train), options.mute_ms)
        wait_integrity = (Timer.WAIT_INTEGRITY, None, train)
        if train.status is Status.NON_INTEGER or not timers.running(wait_integrity):
            return
        if train.radio_hole:
            timers.start(wait_integrity, None)
        elif was_in_hole:
            timers.start(wait_integrity, options.wait_integrity_ms)

    def stop(self, train: Train) -> None:
        for timer in Timer.MUTE, Timer.RADIO_HOLE, Timer.SESSION:
            self._track.timers.stop((timer, None, train))

    def _hole_ahead(self, train: Train) -> RadioHole | None:
        """The hole that the train is about to enter, or is in, with an authority right through it."""
        if train.authority is None:
            return None
        line, position = self._track.line, train.position
        for hole in self._near.get(line.vss_at(position.max_front_m), ()):
            entry_m = line.vss[hole.vss].entry_m(train.direction)
            exit_m = line.vss[hole.vss].exit_m(train.direction)
            if (
                not train.beyond(entry_m - train.direction * hole.approach_m, position.max_front_m)
                and train.beyond(exit_m, position.min_front_m)
                and train.beyond(train.authority.end_m, exit_m)
            ):
                return hole
        return None

    def ttd_occupied(self, train: Train, ttd: int) -> None:
        """Detection stands in for the report that a train cannot send from a hole."""
        hole = train.radio_hole
        if hole and hole.vss == self._track.first_vss(ttd, train.direction):
            train.reported_front = (
                hole.vss if train.beyond(hole.vss, train.reported_front) else train.reported_front
            )

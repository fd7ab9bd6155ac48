"""The trackside integrity status (3.5), with the wait integrity and shadow train timers (3.4.1)."""

import math
from collections.abc import Iterable

from oti_host._evc.q_integrity import Q
from oti_host._trackside.htd.options import Timer
from oti_host._trackside.htd.propagation import PropagationTimers
from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Status, Train, span
from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction
from oti_host._trackside.report import Mode, PositionReport


class IntegrityStatus:
    def __init__(self, track: Track, loss_timers: PropagationTimers) -> None:
        self._track = track
        self._loss_timers = loss_timers

    def confirms(self, train: Train, report: PositionReport) -> bool:
        by_driver = report.q_integrity is Q.DRIVER
        return (
            (report.q_integrity is Q.EXTERNAL or (by_driver and self._track.options.driver_confirmation))
            and report.l_trainint is not None
            and train.length_m is not None
            and report.m_mode not in (Mode.SL, Mode.NL)  # 3.3.3.5
            and not train.reversing
        )

    def denies(self, train: Train, report: PositionReport) -> bool:
        """3.5.1.3 a) and b), and D15.1's ADD_0011."""
        if train.status is Status.NON_INTEGER or self.confirms(train, report):
            return False
        overdue = not self._track.timers.running((Timer.WAIT_INTEGRITY, None, train))
        return report.q_integrity is Q.LOST or overdue or train.reversing

    def confirm(self, train: Train) -> None:
        """Condition 1 of Table 2."""
        options, position = self._track.options, train.position
        assert position.confirmed_rear_m is not None
        speed_m_s = max(position.speed_kmh - 5, 0) / 3.6 if position.moving is train.direction else 0
        margin_m = max(0, options.rear_margin_m - speed_m_s**2 / (2 * options.acceleration_m_s2))
        train.confirmed_rear_m = position.confirmed_rear_m - train.direction * margin_m
        wait_ms = None if train.radio_hole else options.wait_integrity_ms
        self._track.timers.start((Timer.WAIT_INTEGRITY, None, train), wait_ms)
        if train.status is Status.NON_INTEGER:
            train.status = Status.INTEGER
        approaching = self._track.past_the_line(train.front, train.direction.opposite)
        if approaching and options.vouched_entry:
            train.status = Status.TREATED_AS_INTEGER

    def withdraw(self, train: Train) -> None:
        """Condition 3 of Table 2."""
        if train.status is not Status.NON_INTEGER:
            train.status, train.confirmed_rear_m = Status.NON_INTEGER, None
            self._track.timers.stop((Timer.WAIT_INTEGRITY, None, train))
            self.stop_shadow_timers(train)
            self.start_loss_timers(train)
            self._track.touch(train.location)

    def suspect_shadow(self, trains: Iterable[Train]) -> None:
        """3.5.1.3 d) to g): a vehicle may be close by. That is news only of a train treated as integer."""
        for train in trains:
            if train.treated_as_integer:
                self.withdraw(train)

    def suspect_ahead_of(self, sections: Iterable[int]) -> None:
        """3.5.1.3 e) and f), for the trains that have one of these VSS next in rear."""
        for vss in sections:
            for direction in Direction:
                holders = self._track.holders[vss + direction]
                self.suspect_shadow(
                    t for t in holders if (t.direction, t.rear) == (direction, vss + direction)
                )

    def movement_detected(self, ttd: int, direction: Direction) -> None:
        """3.5.1.3 g)"""
        first = self._track.first_vss(ttd, direction)
        border_m = self._track.line.ttd[ttd].entry_m(direction)
        for train in self._track.located[first]:
            has_left = not train.beyond(border_m, train.position.max_rear_m(train.length_m or 0))
            vouched = self._track.options.vouched_entry and not self._track.on_line(first - direction)
            if (
                train.direction is direction
                and has_left
                and not vouched
                and ttd - direction not in train.shadowed
            ):
                self.suspect_shadow([train])

    def start_loss_timers(self, train: Train) -> None:
        for vss in self._track.within_line(train.location):
            if self._track.state[vss] in (State.OCCUPIED, State.AMBIGUOUS):
                self._loss_timers.start(vss, train)

    def start_shadow_timer(self, train: Train) -> None:
        track, options = self._track, self._track.options
        max_rear_m = train.position.max_rear_m(train.length_m or 0)
        vss = track.line.vss_at(max_rear_m, train.direction)
        if train.status is Status.NON_INTEGER or not track.on_line(vss):
            return
        ttd = track.line.ttd_of[vss]
        distance_m = abs(track.line.ttd[ttd].exit_m(train.direction) - max_rear_m)
        speed_m_s, rate = train.position.speed_kmh / 3.6, options.acceleration_m_s2
        to_border_ms = 1000 * (math.sqrt(speed_m_s**2 + 2 * rate * distance_m) - speed_m_s) / rate
        extension_ms = min(int(to_border_ms), options.report_period_ms)  # 3.4.1.5.2
        track.timers.start((Timer.SHADOW_TRAIN, ttd, train), options.shadow_train_ms + extension_ms)
        train.shadowed.add(ttd)

    def stop_shadow_timers(self, train: Train) -> None:
        while train.shadowed:
            self._track.timers.stop((Timer.SHADOW_TRAIN, train.shadowed.pop(), train))

    def note_ambiguous(self, vss: int) -> None:
        ttd = self._track.line.ttd_of[vss]
        for train in self._track.located[vss]:
            if vss == self._track.first_vss(ttd, train.direction.opposite):
                train.ambiguous_exits.add(ttd)

    def shadow_excluded_from(self, train: Train, rear: int) -> int | None:
        """3.5.1.2, for a train whose rear end is on `rear`. Returns the first VSS beyond the border."""
        track = self._track
        if not track.on_line(rear):
            return None
        ttd = track.line.ttd_of[rear]
        ttd_in_rear, first = ttd - train.direction, track.first_vss(ttd, train.direction)
        train.ambiguous_exits -= {old for old in train.ambiguous_exits if train.beyond(ttd_in_rear, old)}
        excluded = (
            train.status is Status.INTEGER
            and ttd_in_rear in train.ambiguous_exits
            and (track.options.axle_counters or not track.ttd_occupied[ttd_in_rear])
            and ttd_in_rear in train.shadowed
            and track.alone(train, span(first, train.front))
        )
        return first if excluded else None

    def treat_as_integer(self, train: Train) -> None:
        """Condition 2 of Table 2."""
        train.status = Status.TREATED_AS_INTEGER
        train.ambiguous_exits.clear()
        self._track.touch(train.location)

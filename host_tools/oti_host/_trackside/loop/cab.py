"""The ETCS side of an EVC: its mission, train data, position reports and movement authority."""

import math
from array import array
from collections.abc import Callable

from oti_host._bench.sim.agenda import Agenda
from oti_host._evc import codes
from oti_host._evc.onboard import Onboard
from oti_host._evc.packets import Status
from oti_host._evc.q_integrity import Q
from oti_host._trackside.interface import Authority
from oti_host._trackside.line import Direction
from oti_host._trackside.loop.channel import Downlink, Uplink
from oti_host._trackside.loop.journal import Grant, Journal, Note
from oti_host._trackside.loop.model import LineTable
from oti_host._trackside.loop.odometry import Odometry
from oti_host._trackside.loop.vehicles import STEP_MS, Vehicle
from oti_host._trackside.position import make_report
from oti_host._trackside.report import Mode, encode


class LineOnboard(Onboard):
    """Stands between the OTI's telegrams and the EVC, to play a slower OTI or one that lies."""

    def __init__(self, reaction_ms: float, cycle_ms: float) -> None:
        super().__init__(reaction_ms)
        self.lies = False
        self.next_cycle_ms = 0.0
        self._cycle_ms = cycle_ms
        self._last_confirmed: Status | None = None
        self.await_acknowledgement(0, True)

    def await_acknowledgement(self, t_ms: float, waits: bool) -> None:
        """No confirmation then has a T0 from before the acknowledgement."""
        self.set_surroundings(t_ms, acknowledged=not waits, length_awaits_validation=waits)

    def oti_reports(self, t_ms: float, status: Status) -> None:
        if self.lies and self._last_confirmed:
            status = self._last_confirmed
        if status.integrity == codes.CONFIRMED:
            self._last_confirmed = status
            if self._cycle_ms:
                if t_ms < self.next_cycle_ms:
                    return
                self.next_cycle_ms += self._cycle_ms * (1 + (t_ms - self.next_cycle_ms) // self._cycle_ms)
        super().oti_reports(t_ms, status)


class Cab:
    """It has a mission while its desk is open and it is the front of its rake.

    A mission starts and ends at standstill, or ends when the train has left the line.
    """

    send: Callable[[Uplink], None]

    def __init__(
        self,
        engine: int,
        vehicle: Vehicle,
        facing: Direction,
        onboard: LineOnboard,
        odometry: Odometry,
        table: LineTable,
        agenda: Agenda,
        journal: Journal,
    ) -> None:
        self.engine, self.unit, self.vehicle, self.facing = engine, vehicle.unit or "", vehicle, facing
        self.onboard, self.odometry = onboard, odometry
        self._table, self._agenda, self._journal = table, agenda, journal
        self._exit_m = table.length_m if facing is Direction.UP else 0
        self._min_fronts_m = array("d")  # by step
        self._session = 0
        self._answered = self._loss_reported = False
        self._acknowledged_m: int | None = None
        self._number = 0
        self._due_ms = self._heard_ms = self._inside_ms = 0.0
        self.length_m: int | None = None
        self.authority: Authority | None = None
        self.on_mission = self.left_line = False
        self.joined = False  # coupled to more vehicles than its train data say

    @property
    def leads(self) -> bool:
        return self.vehicle is self.vehicle.rake.vehicles[0 if self.facing is Direction.UP else -1]

    @property
    def may_run(self) -> bool:
        in_contact = self._agenda.now_ms - self._heard_ms < 1000 * self._table.contact_s
        acknowledged = self.length_m is not None and self._acknowledged_m == self.length_m
        return self.on_mission and self.onboard.desk_open and in_contact and acknowledged and not self.joined

    def step(self) -> None:
        now_ms, onboard = self._agenda.now_ms, self.onboard
        self.odometry.update(self.vehicle.end_m(self.facing))
        self._min_fronts_m.append(self.odometry.min_front_m)
        length_m = onboard.changes[-1].length_m if onboard.changes else None
        news = length_m != self.length_m
        if news:
            self.length_m, self._acknowledged_m, self.joined = length_m, None, False
            onboard.await_acknowledgement(now_ms, True)
        standing, wanted = not self.vehicle.rake.speed_m_s, onboard.desk_open and self.leads
        if not self.on_mission:
            if wanted and standing and not self.left_line:
                self._start_mission()
        elif not wanted and standing:
            self._end_mission("end_of_mission", "End of Mission")
        elif now_ms >= self._due_ms:
            self._due_ms += 1000 * self._table.report_period_s
            self._report_or_leave()
        elif news or (onboard.q_integrity is Q.LOST and not self._loss_reported):
            self._report()

    def receive(self, message: Downlink) -> None:
        if not self.on_mission or message.session != self._session:
            return
        if not message.known:
            self.note("session_lost", "The trackside has ended the session; a new one is opened")
            self._open_session()
            return
        self._answered, self._heard_ms = True, self._agenda.now_ms
        if message.length_m == self.length_m != self._acknowledged_m:
            self._acknowledged_m = self.length_m
            self.onboard.await_acknowledgement(self._agenda.now_ms, False)
            self.note("train_data", f"Train data acknowledged: {self.length_m} m")
        self._number = message.number
        self._hold(message.authority)

    def note(self, what: str, text: str) -> None:
        self._journal.notes.append(Note(math.ceil(self._agenda.now_ms), self.unit, what, text))

    def _hold(self, authority: Authority | None) -> None:
        if authority != self.authority:
            self.authority = authority
            self._journal.grants.append(Grant(math.ceil(self._agenda.now_ms), self.unit, authority))

    def _start_mission(self) -> None:
        now_ms = self._agenda.now_ms
        self._inside_ms = now_ms
        self.on_mission, self._due_ms = True, now_ms + 1000 * self._table.report_period_s
        # A slow OTI's cycle gets the worst phase: each confirmation just misses a report.
        self.onboard.next_cycle_ms = now_ms + 1
        self.note("start_of_mission", "Start of Mission")
        self._open_session()

    def _open_session(self) -> None:
        self._session += 1
        self._forget_session()
        self._report()

    def _forget_session(self) -> None:
        self._answered, self._acknowledged_m, self._number = False, None, 0
        self.onboard.await_acknowledgement(self._agenda.now_ms, True)
        self._hold(None)

    def _end_mission(self, what: str, text: str) -> None:
        self._report(ends=True)
        self.on_mission = False
        self._forget_session()
        self.note(what, text)

    def _report_or_leave(self) -> None:
        """The next area takes a train over once it confirms its rear end there, or has long failed to."""
        now_ms, facing = self._agenda.now_ms, self.facing
        if self.length_m is None or facing * (self.odometry.min_front_m - self._exit_m) <= self.length_m:
            self._inside_ms = now_ms
        confirms = self.length_m is not None and self.onboard.q_integrity.is_confirmation
        outside = confirms and facing * (self._confirmed_rear_m() - self._exit_m) > 0
        if outside or now_ms - self._inside_ms > 1000 * handover_s(self._table):
            self.left_line = True
            self._end_mission("left_line", "Has left the line")
        else:
            self._report()

    def _report(self, *, ends: bool = False) -> None:
        now_ms, odometry, rake = self._agenda.now_ms, self.odometry, self.vehicle.rake
        integrity = self.onboard.position_report(now_ms)
        if integrity.is_confirmation and not self._acknowledged_m:  # the driver's outlasts the train data
            integrity = Q.NO_INFORMATION
        self._loss_reported = integrity is Q.LOST
        report = make_report(
            int(now_ms),
            self.engine,
            odometry.lrbg,
            odometry.front_m,
            self.facing,
            doubt_m=odometry.doubt_m,
            integrity=integrity,
            confirmed_rear_m=self._confirmed_rear_m() if integrity.is_confirmation else None,
            speed_kmh=round(3.6 * rake.speed_m_s, 6) * rake.direction * self.facing,
            mode=self._mode(),
        )
        length_m = None if self._acknowledged_m or ends else self.length_m
        obeys = self._number if self._can_stop() else 0
        self.send(Uplink(self._session, encode(report), not self._answered, length_m, obeys, ends))

    def _confirmed_rear_m(self) -> float:
        """The min safe rear end at T0. A new balise group cannot put it less than a train behind."""
        assert self.onboard.t0_ms is not None
        assert self.length_m is not None
        step = min(int(self.onboard.t0_ms // STEP_MS), len(self._min_fronts_m) - 1)
        front_m = min(self._min_fronts_m[step], self.odometry.front_m, key=lambda m: self.facing * m)
        return front_m - self.facing * self.length_m

    def _can_stop(self) -> bool:
        rake = self.vehicle.rake
        room_m = self.facing * (self.authority.end_m - self.odometry.min_front_m) if self.authority else 0
        room_m -= 2 * self.odometry.doubt_m
        return not rake.speed_m_s or rake.speed_m_s**2 <= 2 * rake.braking_m_s2 * room_m

    def _mode(self) -> Mode:
        if not self.authority:
            return Mode.SB
        stretch = on_sight_stretch(self.authority)
        odometry, facing = self.odometry, self.facing
        if stretch and facing * (odometry.max_front_m - stretch[0]) >= 0 > facing * (
            odometry.min_front_m - stretch[1]
        ):
            return Mode.OS
        return Mode.FS


def on_sight_stretch(authority: Authority) -> tuple[float, float] | None:
    if authority.on_sight_from_m is None:
        return None
    to_m = authority.end_m if authority.on_sight_to_m is None else authority.on_sight_to_m
    return authority.on_sight_from_m, to_m


def handover_s(table: LineTable) -> float:
    """How long the trackside keeps a train that has run off the line and does not confirm."""
    return 10 + 2 * table.report_period_s + table.confirmation_cycle_s

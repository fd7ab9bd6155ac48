"""The events of a hybrid trackside, each handled whole and in the order of 5.1.1.2."""

from dataclasses import dataclass

from oti_host._trackside.htd import authority, location
from oti_host._trackside.htd.detection import Detection
from oti_host._trackside.htd.machine import Machine
from oti_host._trackside.htd.options import Options, Timer
from oti_host._trackside.htd.sessions import Radio
from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Session, Status, Train, span
from oti_host._trackside.interface import Authority, Change, State, Stretch
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.position import Position, resolve
from oti_host._trackside.report import Mode, PositionReport


@dataclass(frozen=True, slots=True)
class TrainView:
    status: Status
    location: tuple[int, ...]  # indexes of `line.vss`, ascending; the memorised location of a mute train
    mute: bool


class HybridTrackside:
    """A `Trackside`: see there for the inputs and outputs that are not described here.

    A train leaves by being authorised past the line's end. Once its rear end has passed, it is forgotten.
    """

    def __init__(self, line: Line, options: Options | None = None) -> None:
        self.line = line
        self.options = options or Options()
        self.options.check(line)
        self._track = Track(line, self.options)
        self._machine = Machine(self._track)
        self._integrity, self._propagation = self._machine.integrity, self._machine.propagation
        self._radio = Radio(self._track)
        self._detection = Detection(self._track, self._machine, self._radio)
        self._sessions: dict[int, Session] = {}

    # Outputs

    def states(self) -> list[Stretch]:
        """One stretch for each VSS."""
        pairs = zip(self.line.vss, self._track.state, strict=True)
        return [Stretch(vss.start_m, vss.end_m, state) for vss, state in pairs]

    def state(self, vss: int) -> State:
        return self._track.state[vss]

    def take_changes(self) -> list[Change]:
        changes, self._machine.changes = self._machine.changes, []
        return changes

    def train(self, engine: int) -> TrainView | None:
        """None without a session or a position."""
        if (train := self._train(engine)) is None:
            return None
        return TrainView(
            train.status, tuple(self._track.within_line(span(train.rear, train.front))), train.mute
        )

    def timer_running(self, timer: Timer, *, section: int | None = None, engine: int | None = None) -> bool:
        """Give the index of the timer's VSS or TTD, or its train; for the shadow train timer, both."""
        return self._track.timers.running((timer, section, None if engine is None else self._train(engine)))

    def authorise(
        self, engine: int, *, limit_m: float | None = None, on_sight: bool = False
    ) -> Authority | None:
        """A mute train keeps the authority that it has.

        The rest of a VSS that was not free when the train started or arrived on it is always On Sight.
        """
        train = self._train(engine)
        if train is None or train.length_m is None:
            return None
        if not train.mute:
            train.authority = authority.plan(self._track, train, limit_m, on_sight, self._radio.holes)
            if train.reach_m is None or train.beyond(train.authority.end_m, train.reach_m):
                train.reach_m = train.authority.end_m
            self._track.enter(train)
        return train.authority

    def _train(self, engine: int) -> Train | None:
        session = self._sessions.get(engine)
        return session.train if session else None

    # Timers

    def advance(self, now_ms: int) -> None:
        for timer, section, train in self._track.timers.advance(now_ms):
            if train is None:
                assert section is not None
                self._section_timer_expires(timer, section)
            elif timer is Timer.SHADOW_TRAIN:
                train.shadowed -= {section}
            elif timer is Timer.SESSION:
                self._forget(train)
            elif timer is not Timer.WAIT_INTEGRITY:  # that one acts through the next report
                self._lose_connection(train)
                rest_ms = self.options.session_ms - self.options.mute_ms
                self._track.timers.start((Timer.SESSION, None, train), rest_ms)
            self._machine.settle()

    def _section_timer_expires(self, timer: Timer, section: int) -> None:
        if timer is Timer.TRAIN_LENGTH_MONITORING:
            self._machine.stored.discard(section)
        elif timer is Timer.WAIT_FIRST_CONFIRMATION:
            self._machine.stored.discard(self.line.ttd_of[section])
        else:
            self._integrity.suspect_ahead_of(self._propagation.by_kind[timer].expire(section))  # 3.5.1.3 f)

    # Sessions

    def start_session(self, engine: int) -> None:
        """A session that the engine still has ends as if its radio had failed (3.9.2.3)."""
        if train := self._train(engine):
            self._lose_connection(train)
            self._machine.settle()
            self._forget(train)
        self._sessions[engine] = Session()

    def end_session(self, engine: int) -> None:
        """Give the position report of the End of Mission first: the train is taken to stand there."""
        if train := self._train(engine):
            if not train.mute:
                self._machine.stored.mission_ends(train)
            train.authority = train.reach_m = None
            self._lose_connection(train, propagates=train.mode is not Mode.SL)  # 3.4.2.2.1 b)
            self._machine.settle()
            self._forget(train)
        self._sessions.pop(engine, None)

    def _lose_connection(self, train: Train, *, propagates: bool = True) -> None:
        if train.mute:
            return
        track = self._track
        self._machine.remember(train)
        track.facts.memorised = train.location
        for vss in track.within_line(train.location):
            track.blame[vss].add(train)
            location.note_entered(train, self.line.ttd_of[vss])
            if propagates and track.on_occupied_ttd(vss):
                self._propagation.disconnect.start(vss, train)
        train.memorised_front = train.front
        self._integrity.stop_shadow_timers(train)
        track.enter(train)
        track.touch(train.held)

    def _forget(self, train: Train) -> None:
        self._track.remove(train)
        self._radio.stop(train)
        self._integrity.stop_shadow_timers(train)
        self._track.timers.stop((Timer.WAIT_INTEGRITY, None, train))
        del self._sessions[train.engine]

    def _end_event(self, trains: list[Train]) -> None:
        self._machine.settle()
        for train in trains:
            if self._track.past_the_line(train.rear, train.direction):  # 3.11.1.2
                self._forget(train)

    # Information from trains

    def train_data(self, engine: int, length_m: int) -> bool:
        session = self._sessions.get(engine)
        if session is None or length_m <= 0:
            return False
        session.length_m = length_m
        if train := session.train:
            self._machine.remember(train)
            changed = train.length_m != length_m
            if changed:
                self._integrity.withdraw(train)  # 3.5.1.3 c)
            train.length_m = length_m
            if not train.mute:
                self._radio.heard(train)
                self._machine.stored.train_data(train)
                self._machine.run()
                if changed:
                    self._machine.update_rear(train, self._assumed_rear(train), None)
            self._end_event([train])
        return True

    def position_report(self, report: PositionReport) -> None:
        """A report older than the last is ignored. One with no position lets the mute timer run on."""
        session = self._sessions.get(report.nid_engine)
        if session is None or (session.t_train is not None and (report.t_train - session.t_train) & 1 << 31):
            return
        session.t_train = report.t_train
        position = resolve(self.line, report)
        if position is None:
            if session.train and self._integrity.denies(session.train, report):
                self._integrity.withdraw(session.train)
                self._machine.settle()
            return
        if session.train and session.train.direction is not position.facing:
            self.start_session(report.nid_engine)
            self._sessions[report.nid_engine], session.train = session, None
        starts = session.train is None
        train = session.train = session.train or self._new_train(report.nid_engine, session, position)
        self._machine.remember(train)
        train.position, train.reported_ms, train.mode = position, self._track.timers.now_ms, report.m_mode
        train.reversing = self.options.reversing and report.m_mode is Mode.RV
        self._radio.heard(train)
        if train.mute:
            self._reinstate(train)
        self._process_front(train, report, starts)
        self._process_rear(train, self._integrity.confirms(train, report))
        if train.authority and not train.authority_valid and position.speed_kmh == 0:
            train.reach_m = train.authority.end_m  # it has stopped: what was taken from it is free for others
            self._track.enter(train)
        self._end_event([train])

    def _new_train(self, engine: int, session: Session, position: Position) -> Train:
        vss = self.line.vss_at(position.min_front_m, position.facing.opposite)
        train = Train(engine, session.length_m, position, 0, position.min_front_m, vss, vss, vss)
        train.unswept.update(self._track.within_line([vss]))
        return train

    def _reinstate(self, train: Train) -> None:
        train.memorised_front = None
        self._track.facts.reconnecting = train
        self._track.facts.free_in_rear = location.free_in_rear(self._track, train)
        self._propagation.disconnect.stop_for(train)  # 3.4.2.2.2 a)
        self._track.touch(train.held)

    def _process_front(self, train: Train, report: PositionReport, starts: bool) -> None:
        if denied := self._integrity.denies(train, report):
            self._integrity.withdraw(train)
        location.note_reported_front(self._track, train)
        self._machine.update_front(train)
        if starts:
            self._machine.stored.mission_starts(train)
        self._machine.run()
        if denied:  # a part may also have been left on the VSS that this report adds
            self._integrity.start_loss_timers(train)

    def _process_rear(self, train: Train, confirmed: bool) -> None:
        established = None
        if confirmed:
            self._integrity.confirm(train)
            assert train.confirmed_rear_m is not None
            established = location.rear_vss(self._track, train, "confirmed", train.confirmed_rear_m)
        self._integrity.start_shadow_timer(train)
        self._machine.update_rear(train, self._assumed_rear(train), established)
        if confirmed:
            self._propagation.integrity_loss.stop_for(train, if_length_unchanged=True)  # 3.4.2.4.2 a)
            self._use_stored_length(train)

    def _assumed_rear(self, train: Train) -> int:
        rear_m = train.position.min_rear_m(train.length_m or 0)  # 3.3.4.2.1
        return location.rear_vss(self._track, train, "reported", rear_m)

    def _use_stored_length(self, train: Train) -> None:
        if found := self._machine.stored.complete(train):
            ended, unknown = found
            for old in ended:
                self._propagation.disconnect.stop_for(old)
            self._track.facts.complete = train
            self._integrity.treat_as_integer(train)
            train.unswept.clear()
            self._machine.run()
            self._track.facts.accounted_for = unknown  # step 6 of D15.1's HTD_51
            self._track.touch(unknown)

    # Information from train detection

    def train_detection(self, ttd: int, occupied: bool) -> None:
        self._end_event(self._detection.ttd_reports(ttd, occupied))

    def axle_movement(self, ttd: int, direction: Direction) -> None:
        """The axle counter at a TTD's border saw a movement into it, running in `direction` (5.2).

        Give it for the first axle of every movement, or for every axle, after the TTD's own occupation.
        Without the option `axle_counters` it is ignored.
        """
        self._detection.axle_movement(ttd, direction)
        self._machine.settle()

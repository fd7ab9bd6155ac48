"""The trackside's end of the radio: it turns messages into calls, and sends the authorities."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from oti_host._bench.sim.agenda import Agenda
from oti_host._trackside.htd import HybridTrackside
from oti_host._trackside.interface import Authority, State, Trackside
from oti_host._trackside.line import Direction
from oti_host._trackside.loop.channel import Downlink, Uplink
from oti_host._trackside.loop.monitor import Monitor
from oti_host._trackside.moving_block import MovingBlock
from oti_host._trackside.report import decode


@dataclass(frozen=True, slots=True)
class Route:
    """What the signaller allows a train."""

    limit_m: float | None
    on_sight: bool


@dataclass(slots=True)
class _Session:
    number: int
    heard_ms: int
    length_m: int | None = None
    authority: Authority | None = None
    authority_number: int = 1


class Rbc:
    """A train is authorised when it reports, and when track becomes free."""

    def __init__(self, trackside: Trackside, agenda: Agenda, monitor: Monitor, session_s: float) -> None:
        self._trackside, self._agenda, self._monitor = trackside, agenda, monitor
        self._session_ms = round(1000 * session_s)
        self._sessions: dict[int, _Session] = {}
        self._now_ms = 0
        self._freed = False
        self.routes: dict[int, Route] = {}
        self.downlinks: dict[int, Callable[[Downlink], None]] = {}

    def advance(self) -> None:
        self._now_ms = math.ceil(self._agenda.now_ms)
        self._trackside.advance(self._now_ms)
        self._take_changes()
        for engine, session in list(self._sessions.items()):
            if self._now_ms - session.heard_ms >= self._session_ms:
                del self._sessions[engine]

    def receive(self, message: Uplink) -> None:
        self.advance()
        trackside, report = self._trackside, decode(message.message_136)
        engine = report.nid_engine
        session = self._sessions.get(engine)
        if not session or session.number != message.session:
            if not message.opens:
                self.downlinks[engine](Downlink(message.session, known=False))
                return
            session = self._sessions[engine] = _Session(message.session, self._now_ms)
            trackside.start_session(engine)
        session.heard_ms = self._now_ms
        self._monitor.hear(message, report)
        # A new length comes first: the report was made with it.
        if message.length_m is not None and trackside.train_data(engine, message.length_m):
            session.length_m = message.length_m
        trackside.position_report(report)
        if message.ends:
            trackside.end_session(engine)
            del self._sessions[engine]
        elif isinstance(trackside, MovingBlock) and message.obeys == session.authority_number:
            trackside.acknowledge(engine)
        self._take_changes()
        self._monitor.check_occupied(engine)
        self.send_authorities(None if message.ends else engine)

    def train_detection(self, ttd: int, occupied: bool) -> None:
        self._trackside.train_detection(ttd, occupied)
        self._take_changes()

    def axle_movement(self, ttd: int, direction: Direction) -> None:
        if isinstance(self._trackside, HybridTrackside):
            self._trackside.axle_movement(ttd, direction)
            self._take_changes()

    def send_authorities(self, reporter: int | None = None) -> None:
        """The train that has just reported always gets an answer; any other only news."""
        trackside, freed, self._freed = self._trackside, self._freed, False
        for engine, session in self._sessions.items():
            authority, route = session.authority, self.routes.get(engine)
            if route and (freed or engine == reporter):
                planned = trackside.authorise(engine, limit_m=route.limit_m, on_sight=route.on_sight)
                # HTD forgets a train that has left the line, which then runs on with what it has.
                authority = planned or authority
            if isinstance(trackside, MovingBlock):
                authority = trackside.authority(engine)
            changed = authority != session.authority
            if changed:
                session.authority = authority
                session.authority_number += 1
                self._monitor.check_authority(engine, authority)
            if changed or engine == reporter:
                answer = Downlink(session.number, True, session.length_m, authority, session.authority_number)
                self.downlinks[engine](answer)

    def _take_changes(self) -> None:
        if changes := self._trackside.take_changes():
            self._freed |= any(change.state is State.FREE for change in changes)
            self._monitor.take(changes)

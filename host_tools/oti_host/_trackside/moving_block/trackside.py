"""The moving block trackside's inputs and outputs."""

from oti_host._formats.bounds import MAX_LENGTH_M
from oti_host._trackside.interface import Change, Stretch, Trackside
from oti_host._trackside.line import Line
from oti_host._trackside.moving_block import authorities, detection, locating, sessions
from oti_host._trackside.moving_block.areas import Area, Reason
from oti_host._trackside.moving_block.dispatcher import Dispatcher
from oti_host._trackside.moving_block.railway import Railway, Timer
from oti_host._trackside.moving_block.settings import Settings
from oti_host._trackside.moving_block.spans import Span
from oti_host._trackside.moving_block.train import MovementAuthority, Train
from oti_host._trackside.report import PositionReport


class MovingBlock(Trackside):
    """`Trackside` describes the common calls. The line's VSS are the fixed blocks.

    It starts with all track Unknown, and authorises nothing until `dispatcher.complete_initialisation()`.
    Between two reports a train runs on into track that is FREE but `reserved` for it.
    """

    def __init__(self, line: Line, settings: Settings | None = None) -> None:
        self.line = line
        self._railway = Railway(line, settings or Settings())
        self._status = self._railway.status
        self.dispatcher = Dispatcher(self._railway, self._settle)
        self._status.add(Area(self._status.whole_line, Reason.INITIALISATION), "TrackInit-1")
        self._status.changes.clear()  # the state at the start is no change

    def advance(self, now_ms: int) -> None:
        railway = self._railway
        for timer, owner in railway.timers.advance(now_ms):
            self._status.now_ms = railway.timers.now_ms
            if timer is Timer.SYNCHRONISATION:
                detection.check_explained(railway, owner)
            else:
                sessions.expire(railway, railway.trains[owner], timer)
            self._settle()
        self._status.now_ms = now_ms

    def start_session(self, engine: int, running_number: str | None = None) -> None:
        """Also needed after `Settings.session_ms` of silence. The train then holds no authority."""
        sessions.start(self._railway, Train(engine, running_number))
        self._settle()

    def end_session(self, engine: int) -> None:
        """Give the End of Mission's position report first, with no `advance` in between.

        Without one that shows a standstill, all the track reserved for the train becomes Unknown.
        """
        if train := self._railway.trains.get(engine):
            sessions.end_of_mission(self._railway, train)
            self._settle()

    def train_data(self, engine: int, length_m: int) -> bool:
        train = self._railway.trains.get(engine)
        if not train or not 0 < length_m <= MAX_LENGTH_M:
            return False
        self._railway.timers.stop((Timer.TRAIN_DATA, engine))
        sessions.heard(self._railway, train)
        locating.train_data(self._railway, train, length_m)
        self._settle()
        return True

    def position_report(self, report: PositionReport) -> None:
        if train := self._railway.trains.get(report.nid_engine):
            sessions.position_report(self._railway, train, report)
            self._settle()

    def train_detection(self, ttd: int, occupied: bool) -> None:
        """When a vehicle crosses a border, give the occupancy before the clearance."""
        detection.report(self._railway, ttd, occupied)
        self._settle()

    def authorise(
        self, engine: int, *, limit_m: float | None = None, on_sight: bool = False
    ) -> MovementAuthority | None:
        """Without `limit_m` it may lead off the line. If it ends behind the train's front, the train stops.

        None also before initialisation is complete, and where the settings forbid an authority.
        """
        if train := self._railway.trains.get(engine):
            authorities.authorise(self._railway, train, limit_m, on_sight)
        return self.authority(engine)

    def authority(self, engine: int) -> MovementAuthority | None:
        """The authority in force. Any event may shorten it, or withdraw it: None is an order to stop."""
        train = self._railway.trains.get(engine)
        return train.authority if train else None

    def acknowledge(self, engine: int) -> None:
        """The train has received `authority(engine)` and can obey it. Track beyond that is released."""
        if train := self._railway.trains.get(engine):
            authorities.acknowledge(self._railway, train)

    def reserved(self, engine: int) -> Span | None:
        """The train's Reserved Status Area, as (start_m, end_m)."""
        train = self._railway.trains.get(engine)
        return self._railway.reserved.spans.get(train) if train else None

    def states(self) -> list[Stretch]:
        return self._status.consolidated(self._status.whole_line)

    def take_changes(self) -> list[Change]:
        changes, self._status.changes = self._status.changes, []
        return changes

    def _settle(self) -> None:
        """The end of every event."""
        status = self._status
        for area, span in status.gained:
            if area.number in status.by_number and area.span.overlaps(span):
                authorities.protect(self._railway, area, span)
        if self._railway.settings.variant.train_detection:
            for span in status.vacated:
                detection.watch_vacated(self._railway, span)
        status.gained.clear()
        status.vacated.clear()

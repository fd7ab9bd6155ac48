"""The traffic management system's side of the trackside (3.21): its commands, and what it is shown."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from oti_host._trackside.line import Direction
from oti_host._trackside.moving_block import detection, locating, sessions
from oti_host._trackside.moving_block.areas import Area, Reason, Record
from oti_host._trackside.moving_block.railway import Alert, Railway, Ttd, Zone
from oti_host._trackside.moving_block.spans import Span
from oti_host._trackside.moving_block.train import MovementAuthority, Train
from oti_host._trackside.position import Position
from oti_host._trackside.report import PositionReport


class RefusedError(ValueError):
    """A command that is unsafe now, or names nothing. It has changed nothing."""


@dataclass(frozen=True, slots=True)
class AreaView:
    """Table 9."""

    number: int
    span: Span
    reason: Reason | None  # None is Occupied
    recorded_length_m: float | None
    engine: int | None
    sweepable: bool


@dataclass(frozen=True, slots=True)
class TrainView:
    """TrainLoc-2 and -3, Reserved-11, MA-5."""

    running_number: str | None
    length_m: int | None
    report: PositionReport | None
    location: Span | None
    located_at_ms: int | None
    confirmed_rear_m: float | None
    integrity_lost: bool
    reserved: Span | None
    authority: MovementAuthority | None


@dataclass(frozen=True, slots=True)
class Stored:
    """What outlives a restart (TrackInit-2): each area, with the track reserved for its train."""

    groups: tuple[tuple[float | None, bool, tuple[AreaView, ...]], ...]  # a record, whole or not, its areas


class Dispatcher:
    def __init__(self, railway: Railway, settle: Callable[[], None]) -> None:
        self._railway = railway
        self._status = railway.status
        self._settle = settle

    def areas(self) -> list[AreaView]:
        """Every Track Status Area, along the line."""
        return sorted(
            (_view(area, area.span) for area in self._status.by_number.values()), key=lambda v: v.span
        )

    def trains(self) -> dict[int, TrainView]:
        """Every train in session, by NID_ENGINE."""
        return {
            engine: TrainView(
                train.running_number,
                train.length_m,
                train.report,
                train.location.span if train.location else None,
                train.location.at_ms if train.location else None,
                train.location.confirmed_rear_m if train.location else None,
                train.integrity_lost,
                self._railway.reserved.spans.get(train),
                train.authority,
            )
            for engine, train in self._railway.trains.items()
        }

    def take_alerts(self) -> list[Alert]:
        alerts, self._railway.alerts = self._railway.alerts, []
        return alerts

    def complete_initialisation(self) -> None:
        """Vouch that every vehicle on the line is in session or under an area (TrackInit-3 and -4)."""
        for train in self._railway.trains.values():
            if not (train.location and train.length_m):
                raise RefusedError(f"train {train.engine} has not given its position and length yet")
        for area in list(self._status.by_number.values()):
            if area.reason is Reason.INITIALISATION and not self._railway.initialised:
                self._clear_initial(area)
        self._railway.initialised = True
        self._settle()

    def _clear_initial(self, area: Area) -> None:
        # What train detection still shows must not be clear even for a moment.
        area.sweepable = False
        for index in self._railway.line.ttd_under(*area.span):
            detection.check_explained(self._railway, index)
        self._status.remove(area, "TrackInit-4")

    def store(self) -> Stored:
        """Call it after the last event: nothing that happened later is in it."""
        groups: dict[Record | None, list[AreaView]] = {}
        for area in self._status.by_number.values():
            train = self._railway.train_of(area)
            span = area.span.hull(self._railway.reserved.spans.get(train, area.span)) if train else area.span
            if train and not train.length_m:
                span = self._status.whole_line  # nobody knows how far it reaches
            reason = Reason.COMMUNICATION if train else area.reason
            groups.setdefault(area.record if not train or train.length_m else None, []).append(
                _view(area, span, Reason.DISPATCHER if reason is Reason.INITIALISATION else reason)
            )
        return Stored(
            tuple(
                (record.length_m if record else None, bool(record and record.complete), tuple(areas))
                for record, areas in groups.items()
            )
        )

    def restore(self, stored: Stored, age_ms: int) -> None:
        """Initialise a new trackside from what the last one stored `age_ms` ago (TrackInit-2)."""
        if self._railway.initialised or self._railway.trains:
            raise RefusedError(
                "stored information must come before any train, and before initialisation ends"
            )
        if age_ms > self._railway.settings.stored_valid_ms:
            raise RefusedError(f"the stored information is too old: {age_ms} ms")
        for length_m, complete, areas in stored.groups:
            record = None if length_m is None else Record(length_m, complete)
            for view in areas:
                area = Area(view.span, view.reason, record, view.engine, sweepable=view.sweepable)
                detection.cut_clear_sections(self._railway, self._status.add(area, "TrackInit-2"))
        self.complete_initialisation()

    def add_unknown(self, start_m: float, end_m: float, *, sweepable: bool = True) -> int:
        """Returns the area's number. No train or TTD clears one that is not sweepable."""
        span = self._span(start_m, end_m)
        if sweepable and span.length_m <= (least_m := self._railway.settings.min_unknown_m):
            raise RefusedError(f"a sweepable area must be longer than {least_m:g} m")
        cause = "TrackStatus-22" if sweepable else "TrackStatus-23"
        area = self._status.add(Area(span, Reason.DISPATCHER, sweepable=sweepable), cause)
        self._settle()
        return area.number

    def resize_unknown(
        self, number: int, start_m: float, end_m: float, *, checked_empty: bool = False
    ) -> None:
        """Track that may hold recorded vehicles is given up only if somebody has `checked_empty` it."""
        span = self._span(start_m, end_m)
        area = self._loose_area(number, checked_empty, keeping=span)
        self._status.resize(area, span, "TrackStatus-24")
        self._status.drop_if_empty(area)
        self._settle()

    def remove_unknown(self, number: int, *, checked_empty: bool = False) -> None:
        self._status.remove(self._loose_area(number, checked_empty, keeping=None), "TrackStatus-24")
        self._settle()

    def override_detection(self, ttd: int) -> None:
        """Disregard a faulty `line.ttd[ttd]` until it next shows clear (TTD-11)."""
        if not self._railway.ttd_is(ttd, Ttd.OCCUPIED):
            raise RefusedError(f"TTD {ttd} is not occupied")
        self._railway.ttd[ttd] = Ttd.OVERRIDDEN
        section = self._railway.ttd_span(ttd)
        for area in self._status.overlapping(section):
            if area.reason is Reason.DETECTION:
                self._status.cut(area, section, "TTD-11")
        self._settle()

    def assign_position(self, engine: int, front_m: float, facing: Direction) -> None:
        """Place a train that cannot say where it is (SoM-4, TMS-1). It can then be authorised in SR."""
        train = self._train(engine)
        if train.location:
            raise RefusedError(f"train {engine} has a location already")
        if not 0 <= front_m <= self._railway.line.length_m:
            raise RefusedError(f"{front_m} m is not on the line")
        found = self._status.overlapping(Span.between(front_m - facing, front_m))
        if not any(area.reason and area.sweepable for area in found):
            self._railway.alert("SoM-5", engine, "the position given for it is in no Unknown area")
        position = Position(facing, None, 0, front_m, front_m, front_m, None)
        locating.create(self._railway, train, position, assigned=True)
        self._settle()

    def withdraw_authority(self, engine: int) -> None:
        """Its track is released when the train acknowledges (Reserved-9 and -10)."""
        self._train(engine).authority = None

    def terminate_session(self, engine: int) -> None:
        """SoM-6."""
        sessions.end(self._railway, self._train(engine), Reason.COMMUNICATION, "TrackStatus-16")
        self._settle()

    def add_zone(self, start_m: float, end_m: float, *, radio_hole: bool = False) -> Zone:
        """Activate an EoA Exclusion Area or a radio hole. One that is never removed is permanent."""
        span = self._span(start_m, end_m)
        if not radio_hole:  # a radio fails whoever is there
            for area in self._status.overlapping(span):
                if area.attached:
                    raise RefusedError(f"train {area.engine} is in the area")  # EoAExclusionArea-3
            for train in self._railway.reserved.overlapping(span):
                if train.authority and span.start_m < train.authority.end_m < span.end_m:
                    raise RefusedError(f"the authority of train {train.engine} ends in the area")
        zone = Zone(span, radio_hole)
        self._railway.zones.put(zone, span)
        return zone

    def remove_zone(self, zone: Zone) -> None:
        self._railway.zones.discard(zone)

    def _train(self, engine: int) -> Train:
        if engine not in self._railway.trains:
            raise RefusedError(f"train {engine} has no session")
        return self._railway.trains[engine]

    def _span(self, start_m: float, end_m: float) -> Span:
        span = Span(start_m, end_m)
        if not (0 < span.length_m < math.inf and span.overlaps(self._status.whole_line)):
            raise RefusedError(f"{start_m} m to {end_m} m is no stretch of the line")
        return span

    def _loose_area(self, number: int, checked_empty: bool, keeping: Span | None) -> Area:
        area = self._status.by_number.get(number)
        if not area or area.attached:
            raise RefusedError(f"area {number} does not exist, or belongs to a train in session")
        if area.record and not checked_empty and (not keeping or area.span.without(keeping)):
            raise RefusedError(f"area {number} has {area.record.length_m:g} m of vehicles recorded")
        return area


def _view(area: Area, span: Span, reason: Reason | None = None) -> AreaView:
    length_m = area.record.length_m if area.record else None
    return AreaView(area.number, span, reason or area.reason, length_m, area.engine, area.sweepable)

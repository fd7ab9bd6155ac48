"""The line's judge. It compares what the trackside says with the true vehicles, and reads no more of it.

Track may be free under a vehicle in one case only: its train has run onto it since its last report. That
is track wholly ahead of the min safe front end in that report, until the mute timer would expire. A part
that breaks away stays with its train's reports, so the exception does not cover it once the train is past.

Under HTD, "occupied" is a claim too: a whole train is there, with nothing behind it (HTD 3.2.1.2). A wrong
one frees no track by itself, but hides a lost part from the signaller, so it has a rule of its own.
"""

import math
from collections.abc import Iterable, Mapping
from enum import StrEnum

from oti_host._bench.judge import Violation
from oti_host._bench.sim.agenda import Agenda
from oti_host._trackside.interface import Authority, Change, State, Stretch
from oti_host._trackside.line import Direction, Line, Section
from oti_host._trackside.loop.cab import Cab, on_sight_stretch
from oti_host._trackside.loop.channel import Uplink
from oti_host._trackside.loop.doubts import Doubts
from oti_host._trackside.loop.journal import Journal, Report
from oti_host._trackside.loop.model import HTD, TracksideTable
from oti_host._trackside.loop.track_map import TrackMap
from oti_host._trackside.loop.vehicles import Fleet, Rake, Vehicle
from oti_host._trackside.position import resolve
from oti_host._trackside.report import PositionReport

_EPSILON_M = 1e-3


class Rule(StrEnum):
    FREED = "freed"
    OCCUPIED = "occupied"
    AUTHORITY = "authority"
    COLLISION = "collision"


class Monitor:
    def __init__(
        self, line: Line, fleet: Fleet, agenda: Agenda, journal: Journal, table: TracksideTable
    ) -> None:
        self._line, self._fleet, self._agenda, self._journal = line, fleet, agenda, journal
        self._mute_ms = 1000 * table.mute_s
        self._hybrid, self._doubts = table.system == HTD, Doubts(table.wait_integrity_s)
        self._reporters: dict[Vehicle, Cab] = {}
        self._last: dict[Cab, Report] = {}
        self._reported: dict[bytes, list[Vehicle]] = {}
        self._found: dict[tuple[Rule, object], Violation] = {}
        self.cabs: Mapping[int, Cab] = {}
        self.map = TrackMap(line.length_m)

    @property
    def hazards(self) -> list[Violation]:
        """The first of each rule for each rake."""
        return list(self._found.values())

    def sent(self, cab: Cab, message: Uplink) -> None:
        """A report speaks for the vehicles that were coupled when it left."""
        self._reported[message.message_136] = cab.vehicle.rake.vehicles

    def hear(self, message: Uplink, fields: PositionReport) -> None:
        cab, position = self.cabs[fields.nid_engine], resolve(self._line, fields)
        assert position
        report = Report(math.ceil(self._agenda.now_ms), cab.unit, message.message_136, fields, position)
        self._journal.reports.append(report)
        self._reporters.update(dict.fromkeys(self._reported[message.message_136], cab))
        self._last[cab] = report
        self._doubts.hear(message, report)
        if message.ends:
            del self._last[cab]

    def take(self, changes: Iterable[Change]) -> None:
        """Track that is freed is checked at once, however briefly it stays so."""
        for change in changes:
            self._journal.changes.append(change)
            self.map.apply(change)
            if change.state is State.FREE:
                for rake in self._fleet.rakes:
                    self._check(rake, change, change.cause)

    def check_track(self) -> None:
        for rake in self._fleet.rakes:
            for stretch in self.map.under(rake.low_m, rake.high_m):
                if stretch.state is State.FREE:
                    self._check(rake, stretch, "")

    def _check(self, rake: Rake, free: Stretch | Change, cause: str) -> None:
        if not _overlap(rake.low_m, rake.high_m, free.start_m, free.end_m):
            return
        for vehicle in rake.vehicles:
            if not _overlap(
                vehicle.end_m(Direction.DOWN), vehicle.end_m(Direction.UP), free.start_m, free.end_m
            ):
                continue
            cab = self._reporters.get(vehicle)
            if cab and (last := self._last.get(cab)) and self._agenda.now_ms - last.t_ms <= self._mute_ms:
                entry_m = free.start_m if cab.facing is Direction.UP else free.end_m
                if cab.facing * (entry_m - last.position.min_front_m) >= 0:
                    continue
            text = (
                f"{free.start_m:.0f} to {free.end_m:.0f} m {f'is freed by {cause}' if cause else 'is free'}, "
                f"with {_named(rake)}"
            )
            self._add(Rule.FREED, rake, cab.unit if cab else "the trackside", text)
            return

    def check_occupied(self, engine: int) -> None:
        """Once its report is processed, no VSS is "occupied" under a train that is in doubt or not alone."""
        cab = self.cabs[engine]
        if not self._hybrid or cab not in self._last:
            return
        rake, sharing = cab.vehicle.rake, ""
        for vss in self._known_on(cab):
            middle_m = (vss.start_m + vss.end_m) / 2
            if all(
                each.state is not State.OCCUPIED for each in self.map.under(middle_m, vss.end_m - _EPSILON_M)
            ):
                continue
            for other in self._last:
                if other.vehicle.rake is not rake and vss in self._known_on(other):
                    sharing = f"shares it with {other.vehicle.rake.name}"  # HTD 3.5.1.3 d)
            if why := sharing or self._doubts.about(cab.unit):
                text = f"VSS {vss.name} is occupied, not ambiguous, though {_named(rake)} {why}"
                self._add(Rule.OCCUPIED, rake, cab.unit, text)
                return

    def _known_on(self, cab: Cab) -> list[Section]:
        """The VSS that a connected train is truly on, and that its last report leaves no doubt about."""
        last, rake = self._last[cab], cab.vehicle.rake
        if math.ceil(self._agenda.now_ms) - last.t_ms >= self._mute_ms:
            return []
        front_m, rear_m = last.position.min_front_m, last.position.max_rear_m(self._doubts.length_m(cab.unit))
        if cab.facing * (front_m - rear_m) <= 0:
            return []
        low_m, high_m = max(min(front_m, rear_m), rake.low_m), min(max(front_m, rear_m), rake.high_m)
        return [vss for vss in self._line.vss if _overlap(low_m, high_m, vss.start_m, vss.end_m)]

    def check_authority(self, engine: int, authority: Authority | None) -> None:
        """No Full Supervision lies over a vehicle ahead of the train."""
        if not authority:
            return
        cab, facing = self.cabs[engine], authority.direction
        rake = cab.vehicle.rake
        front_m, stretch = rake.end_m(facing), on_sight_stretch(authority)
        parts = (
            [(front_m, stretch[0]), (stretch[1], authority.end_m)]
            if stretch
            else [(front_m, authority.end_m)]
        )
        other = rake.neighbours.get(facing)
        while other and facing * (authority.end_m - other.end_m(facing.opposite)) > 0:
            low_m, high_m = max(other.low_m, 0), min(other.high_m, self._line.length_m)
            if any(
                facing * (to_m - from_m) > 0 and _overlap(low_m, high_m, *sorted((from_m, to_m)))
                for from_m, to_m in parts
            ):
                text = f"Full Supervision to {authority.end_m:.0f} m lies over {_named(other)}"
                self._add(Rule.AUTHORITY, rake, cab.unit, text)
            other = other.neighbours.get(facing)

    def collision(self, cab: Cab, other: Rake, kmh: float) -> None:
        self._add(Rule.COLLISION, other, cab.unit, f"it runs at {kmh:.0f} km/h into {_named(other)}")

    def _add(self, rule: Rule, rake: Rake, unit: str, text: str) -> None:
        self._found.setdefault((rule, rake), Violation(rule, unit, math.ceil(self._agenda.now_ms), text))


def _overlap(low_m: float, high_m: float, start_m: float, end_m: float) -> bool:
    return min(high_m, end_m) - max(low_m, start_m) > _EPSILON_M


def _named(rake: Rake) -> str:
    return f"{rake.name} at {rake.low_m:.0f} to {rake.high_m:.0f} m"

"""Random traffic of simple true trains on a hybrid trackside, in steps of a second.

Trains enter, split, lose wagons and their radio, end and start missions, turn round and sweep. They keep to
HTD's assumptions: detection is right, a train that is not connected stands unless it has an authority, and
no train crosses a TTD border within the shadow train timer of the one ahead.
"""

import math
import random
from dataclasses import dataclass, field

from oti_host._evc.q_integrity import Q
from oti_host._trackside.htd import HybridTrackside, Options
from oti_host._trackside.interface import Authority, State
from oti_host._trackside.line import BaliseGroup, Direction, Line
from oti_host._trackside.position import make_report

DOUBT_M = 12
NEVER = (-math.inf, Direction.UP, 0)
SHADOW_GAP_S = 20  # the timer, its extension, and the delay of a report


class HazardError(AssertionError):
    pass


@dataclass(eq=False)
class Unit:
    """Vehicles that are coupled together."""

    engine: int
    direction: Direction
    front_m: float
    length_m: int
    speed_m_s: float = 0
    connected: bool = False
    authority: Authority | None = None
    on_sight: bool = False
    silent_until_s: int = 0
    calls_until_s: int = 0  # at a station
    lost: bool = False
    told_length_m: int = 0
    whole_rear_m: float | None = None  # the min safe rear end at the last unused confirmation
    in_flight: list = field(default_factory=list)
    heard: tuple = NEVER  # the last report that arrived: its time, direction and min safe front end
    parted_from: "Unit | None" = None

    @property
    def rear_m(self):
        return self.front_m - self.direction * self.length_m

    @property
    def ends_m(self):
        return sorted((self.front_m, self.rear_m))


class Traffic:
    def __init__(self, seed, *, confirms_falsely=False, **options):
        self.rng = rng = random.Random(seed)
        lengths_m = [[rng.choice([50, 120, 300]) for _ in range(rng.randint(1, 5))] for _ in range(5)]
        self.line = Line(lengths_m, [BaliseGroup(0, 0)])
        timers_ms = {
            f"{name}_propagation_ms": rng.choice([20_000, 90_000, None])
            for name in ("disconnect", "ghost_train", "integrity_loss")
        }
        self.options = Options(session_ms=90_000, wait_integrity_ms=15_000, **timers_ms, **options)
        self.trackside = HybridTrackside(self.line, self.options)
        self.direction = rng.choice(list(Direction))
        self.confirms_falsely = confirms_falsely
        self.units, self.engines, self.now_s = [], 0, 0
        self.crossed = {}  # by TTD border: when a vehicle was last over it, and which
        self.occupied_until_s = [0] * len(self.line.ttd)
        self.causes = set()

    def run(self, seconds):
        for self.now_s in range(1, seconds):
            self.trackside.advance(1000 * self.now_s)
            self._enter()
            for unit in self.units:
                self._move(unit)
            self.units = [unit for unit in self.units if not self._gone(unit)]
            self._detect()
            self._check_changes()
            for unit in list(self.units):
                self._misbehave(unit)
                self._communicate(unit)
            self._check_changes()
            self._check({vss for vss in range(len(self.line.vss)) if self.trackside.state(vss) is State.FREE})
        return self.causes

    def _new_unit(self, *state):
        self.engines += 1
        self.units.append(Unit(self.engines, *state))
        return self.units[-1]

    def _enter(self):
        clear = all(unit.ends_m[0] > 0 and unit.ends_m[1] < self.line.length_m for unit in self.units)
        if clear and self.rng.random() < 0.04:
            front_m = -60 if self.direction is Direction.UP else self.line.length_m + 60
            self._start(self._new_unit(self.direction, front_m, self.rng.choice([60, 150, 260]), 10))

    def _gone(self, unit):
        line_end_m = self.line.length_m if unit.direction is Direction.UP else 0
        return unit.direction * (unit.rear_m - line_end_m) > 50

    def _start(self, unit):
        unit.connected, unit.lost, unit.authority, unit.whole_rear_m = True, False, None, None
        unit.told_length_m, unit.in_flight = unit.length_m, []
        self.trackside.start_session(unit.engine)
        self.trackside.train_data(unit.engine, unit.length_m)

    def _move(self, unit):
        def ahead_m(place_m):
            return unit.direction * (place_m - unit.front_m)

        stops_m = [ahead_m(end_m) - 3 for other in self.units if other is not unit for end_m in other.ends_m]
        stops_m = [stop_m for stop_m in stops_m if stop_m > -3.001]
        for border_m, (when_s, other) in self.crossed.items():
            if other is not unit and self.now_s - when_s < SHADOW_GAP_S and ahead_m(border_m) >= 0:
                stops_m.append(ahead_m(border_m) - 1)
        if unit.authority:
            stops_m.append(ahead_m(unit.authority.end_m) - 1)
        room_m = max(min(stops_m, default=math.inf), 0)
        runs = unit.authority and unit.calls_until_s < self.now_s  # a lost part brakes by itself
        speed_m_s = unit.speed_m_s + (1 if runs else -3)
        unit.speed_m_s = max(min(speed_m_s, 25, math.sqrt(2 * room_m), room_m), 0)
        old_front_m, old_rear_m = unit.front_m, unit.rear_m
        unit.front_m += unit.direction * unit.speed_m_s
        for ttd in self.line.ttd_under(old_rear_m, unit.front_m):
            border_m = self.line.ttd[ttd].exit_m(unit.direction)
            if ahead_m(border_m) < 0:
                self.crossed[border_m] = (self.now_s, unit)
        for ttd in self.line.ttd_under(old_front_m, unit.front_m) if unit.speed_m_s else ():
            if unit.direction * (self.line.ttd[ttd].entry_m(unit.direction) - old_front_m) >= 0:
                self.trackside.train_detection(ttd, True)
                self.trackside.axle_movement(ttd, unit.direction)

    def _detect(self):
        for unit in self.units:
            for ttd in self.line.ttd_under(*unit.ends_m):
                self.occupied_until_s[ttd] = self.now_s + self.rng.randint(1, 3)
        for ttd, until_s in enumerate(self.occupied_until_s):
            if until_s <= self.now_s:
                self.trackside.train_detection(ttd, False)

    def _misbehave(self, unit):
        rng, standing = self.rng, unit.speed_m_s == 0
        if not (unit.ends_m[0] > 0 and unit.ends_m[1] < self.line.length_m):
            return
        chance = rng.random()
        if not unit.connected:
            if standing and chance < 0.02:
                if rng.random() < 0.15:
                    unit.front_m, unit.direction = unit.rear_m, unit.direction.opposite
                self._start(unit)
        elif chance < 0.004 and unit.length_m >= 60:
            part_m = rng.randint(20, unit.length_m - 20)
            unit.length_m -= part_m
            self._new_unit(unit.direction, unit.rear_m, part_m, unit.speed_m_s).parted_from = unit
            unit.lost = not self.confirms_falsely
        elif chance < 0.006:
            unit.lost = True
        elif chance < 0.012:
            unit.silent_until_s = self.now_s + rng.choice([10, 35, 60, 120])
        elif chance < 0.02:
            unit.calls_until_s = self.now_s + 40
        elif chance < 0.04:
            unit.on_sight = not unit.on_sight
        elif standing and unit.silent_until_s < self.now_s and chance < 0.07:
            self._send(unit)
            self._deliver(unit)
            if rng.random() < 0.5:
                self.trackside.end_session(unit.engine)
                unit.connected, unit.authority, unit.heard = False, None, NEVER
            elif not any(other.parted_from is unit and other.speed_m_s for other in self.units):
                unit.lost, unit.told_length_m, unit.whole_rear_m = False, unit.length_m, None
                self.trackside.train_data(unit.engine, unit.length_m)

    def _communicate(self, unit):
        if not unit.connected or unit.silent_until_s > self.now_s:
            unit.in_flight.clear()
            return
        self._deliver(unit)
        if not unit.lost and self.rng.random() < 0.4:
            margin_m = self.rng.uniform(0, 2 * DOUBT_M)
            unit.whole_rear_m = unit.front_m - unit.direction * (unit.told_length_m + margin_m)
        if (self.now_s + unit.engine) % 4 == 0:
            self._send(unit)
            if self.rng.random() < 0.5:
                self._deliver(unit)

    def _send(self, unit):
        integrity = Q.NO_INFORMATION if unit.whole_rear_m is None else Q.EXTERNAL
        front_m = unit.front_m + self.rng.uniform(-DOUBT_M, DOUBT_M)
        report = make_report(
            1000 * self.now_s,
            unit.engine,
            self.line.balise_groups[0],
            front_m,
            unit.direction,
            doubt_m=DOUBT_M,
            integrity=Q.LOST if unit.lost else integrity,
            confirmed_rear_m=unit.whole_rear_m,
            speed_kmh=3.6 * unit.speed_m_s,
        )
        unit.whole_rear_m = None
        unit.in_flight.append((report, front_m - unit.direction * (DOUBT_M + 1)))

    def _deliver(self, unit):
        while unit.in_flight:
            report, min_front_m = unit.in_flight.pop(0)
            self.trackside.position_report(report)
            if self.trackside.train(unit.engine) is None:  # the session has timed out, or the train has left
                if self.line.vss_under(*unit.ends_m):
                    self._start(unit)
                return
            unit.heard, unit.parted_from = (self.now_s, unit.direction, min_front_m), None
            self._check_changes()
            unit.authority = self.trackside.authorise(unit.engine, on_sight=unit.on_sight)
            self._check_authority(unit)

    def _check_authority(self, unit):
        authority, sign = unit.authority, unit.direction
        stretches_m = [(unit.front_m, authority.end_m)]
        if authority.on_sight_from_m is not None:
            stretches_m = [
                (unit.front_m, authority.on_sight_from_m),
                (authority.on_sight_to_m, authority.end_m),
            ]
        for other in self.units:
            for from_m, to_m in stretches_m:
                near_m, far_m = sorted(
                    sign * min(max(end_m, 0), self.line.length_m) for end_m in other.ends_m
                )
                if other is not unit and max(near_m, sign * from_m, sign * unit.front_m) < min(
                    far_m, sign * to_m
                ):
                    raise HazardError(
                        f"{self.now_s} s: train {unit.engine} has an FS MA over train {other.engine}"
                    )

    def _check_changes(self):
        changes = self.trackside.take_changes()
        self.causes.update(change.cause for change in changes)
        if freed := {self.line.vss_at(change.start_m) for change in changes if change.state is State.FREE}:
            self._check(freed)

    def _check(self, free):
        """No VSS is free under a vehicle, but for those that it has entered since its last report."""
        for unit in self.units:
            reporter = unit
            while reporter.parted_from:
                reporter = reporter.parted_from
            heard_s, direction, min_front_m = reporter.heard
            recent = 1000 * (self.now_s - heard_s) < self.options.mute_ms
            for vss in free.intersection(self.line.vss_under(*unit.ends_m)):
                section = self.line.vss[vss]
                if not recent or direction * (section.entry_m(direction) - min_front_m) < 0:
                    raise HazardError(f"{self.now_s} s: VSS {section.name} is free under train {unit.engine}")


def traffic(seed, **more):
    """The seed also chooses the options."""
    options = {"axle_counters": seed & 1, "vouched_entry": seed & 2, "stored_lengths": seed & 4}
    return Traffic(seed, **{name: bool(bit) for name, bit in options.items()}, **more)


def hazard(seed, **more):
    try:
        traffic(seed, **more).run(600)
    except HazardError as error:
        return f"seed {seed}, {error}"
    return None

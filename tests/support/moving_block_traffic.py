"""Random true trains under moving block, within the assumptions in docs/reference/moving-block.md."""

import math
import random
from collections import Counter
from dataclasses import dataclass

from oti_host._evc.q_integrity import Q
from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.moving_block import MovingBlock, Settings
from oti_host._trackside.moving_block.spans import Span, nearest
from oti_host._trackside.position import make_report
from oti_host._trackside.report import Mode, decode, encode

TICK_MS = 2000
CONTACT_MS = 16_000  # a train that hears nothing for this long stops


class HazardError(AssertionError):
    pass


@dataclass(eq=False)
class Rake:
    """Coupled vehicles, listed in the direction UP."""

    start_m: float
    vehicles: list  # (true length, stated length)
    facing: Direction = Direction.UP
    engine: int | None = None  # while a desk is open
    came_from: int | None = None  # the train that it broke away from
    rolls_m: float = 0
    speed_ms: float = 0
    doubt_m: float = 5
    error: float = 0  # of the odometry, as a share of the doubt
    stated_m: int = 0
    lost: bool = False
    proof_m: float | None = None  # the min safe rear end when it was last known whole
    authority: object = None
    on_sight: bool = False
    heard_ms: int = 0
    radio_back_ms: int = 0

    @property
    def span(self):
        return Span(self.start_m, self.start_m + sum(true_m for true_m, _ in self.vehicles))

    @property
    def estimate_m(self):
        return self.span.front_m(self.facing) + self.error * self.doubt_m


class Traffic:
    def __init__(self, variant, seed, *, confirms_falsely=False):
        self.random = rng = random.Random(seed)
        self.confirms_falsely = confirms_falsely
        self.line = Line([[rng.choice([50, 100, 200]) for _ in range(rng.randint(1, 3))] for _ in range(14)])
        undetected = frozenset(rng.sample(range(14), rng.choice([0, 0, 5])))
        self.trackside = MovingBlock(
            self.line,
            Settings(variant=variant, undetected=undetected, mute_ms=20_000, session_ms=60_000),
        )
        self.now_ms = 0
        self.engines = 0
        self.seen = Counter()
        self.rakes = [
            Rake(self.line.length_m * share, [self._vehicle() for _ in range(rng.randint(2, 6))])
            for share in (0.1, 0.4, 0.7)
        ]
        self.detected = set(range(14))
        for ttd in self.detected:
            self.trackside.train_detection(ttd, True)
        self._detect()
        for rake in self.rakes:
            self._open_desk(rake, Direction.UP if seed % 2 else Direction.DOWN)
        self.trackside.dispatcher.complete_initialisation()

    def _vehicle(self):
        true_m = self.random.choice([12, 20, 20, 25.4])
        return true_m, true_m + self.random.choice([0, 0.1, 1])

    def run(self, ticks):
        for _ in range(ticks):
            self.now_ms += TICK_MS
            self.trackside.advance(self.now_ms)
            self._check_changes()
            for rake in list(self.rakes):
                if rake in self.rakes:
                    self._tick(rake)
                    self._check_changes()
            self._check_free(stretch for stretch in self.trackside.states())
        return self.seen

    def _tick(self, rake):
        chance = self.random.random
        if rake.engine is None:
            if rake.rolls_m:
                self._move(rake, min(rake.rolls_m, self._ahead(rake)[0]))
                rake.rolls_m = 0
            elif chance() < 0.04:
                self._open_desk(rake, self.random.choice(list(Direction)))
            return
        if not rake.lost or self.confirms_falsely:
            rake.proof_m = rake.estimate_m - rake.facing * (rake.doubt_m + rake.stated_m)
        else:
            rake.proof_m = None
        self._drive(rake)
        if rake.engine is None:  # it has joined another
            return
        if chance() < 0.012 and len(rake.vehicles) > 1:
            self._split(rake)
        elif chance() < 0.003:
            rake.lost = True  # a false Lost
        if chance() < 0.01:
            rake.radio_back_ms = self.now_ms + self.random.choice([10_000, 30_000, 80_000])
        if self.now_ms >= rake.radio_back_ms and chance() < 0.7:
            self._talk(rake)

    def _drive(self, rake):
        rng, facing, authority = self.random, rake.facing, rake.authority
        step_m = 0
        if (
            authority
            and self.now_ms - rake.heard_ms < CONTACT_MS
            and rng.random() < (0.7 if rake.lost else 0.95)
        ):
            room_m = facing * (authority.end_m - rake.estimate_m) - rake.doubt_m
            step_m = max(0, min(rng.uniform(2, 45), room_m))
        gap_m, other = self._ahead(rake)
        if step_m > gap_m:
            meets_m = rake.span.front_m(facing) + facing * gap_m
            if authority.on_sight_from_m is None or facing * (meets_m - authority.on_sight_from_m) < 0:
                raise HazardError(f"{self.now_ms} ms: train {rake.engine} runs into a vehicle at {meets_m} m")
            step_m = gap_m
        self._move(rake, step_m)
        rake.speed_ms = step_m * 1000 / TICK_MS
        if step_m and rng.random() < 0.2:  # a balise group, or a long run without one
            rake.doubt_m, rake.error = rng.choice([0, 5, 5, 15, 60]), rng.choice([-1, 1, rng.uniform(-1, 1)])
        if gap_m < 1e-6 and not other.speed_ms and not other.rolls_m and rng.random() < 0.5:
            self._join(rake, other)

    def _ahead(self, rake):
        index = self.rakes.index(rake) + rake.facing
        if not 0 <= index < len(self.rakes):
            return math.inf, None
        other = self.rakes[index]
        return max(0, rake.facing * (other.span.rear_m(rake.facing) - rake.span.front_m(rake.facing))), other

    def _move(self, rake, step_m):
        if step_m:
            rake.start_m += rake.facing * step_m
            self.seen["metres"] += round(step_m)
            self._detect()

    def _detect(self):
        occupied = {ttd for rake in self.rakes for ttd in self.line.ttd_under(*rake.span)}
        for ttd in sorted(occupied - self.detected) + sorted(self.detected - occupied):
            self.trackside.train_detection(ttd, ttd in occupied)
        self.detected = occupied

    def _split(self, rake):
        at = self.random.randrange(1, len(rake.vehicles))
        lower = Rake(rake.start_m, rake.vehicles[:at])
        upper = Rake(lower.span.end_m, rake.vehicles[at:])
        kept, tail = (upper, lower) if rake.facing is Direction.UP else (lower, upper)
        rake.start_m, rake.vehicles, rake.lost = kept.start_m, kept.vehicles, True
        tail.facing, tail.came_from, tail.rolls_m = rake.facing, rake.engine, rake.speed_ms
        self.rakes.insert(self.rakes.index(rake) + (rake.facing is Direction.DOWN), tail)
        self.seen["splits"] += 1

    def _join(self, rake, other):
        """The train in front may keep its desk open, if it faces away from the one that came."""
        if max(rake.radio_back_ms, other.radio_back_ms) > self.now_ms:
            return
        self._close_desk(rake)
        if other.engine and (other.facing is not rake.facing or self.random.random() < 0.5):
            self._close_desk(other)
        lower, upper = sorted((rake, other), key=lambda each: each.start_m)
        other.start_m, other.vehicles = lower.start_m, lower.vehicles + upper.vehicles
        other.lost, other.proof_m, other.authority = True, None, None
        self.rakes.remove(rake)
        if other.engine:
            self._talk(other, reset=True)
        self.seen["joins"] += 1

    def _open_desk(self, rake, facing):
        self.engines += 1
        rake.engine, rake.facing, rake.radio_back_ms = self.engines, facing, 0
        rake.lost, rake.proof_m, rake.authority, rake.speed_ms = False, None, None, 0
        self.trackside.start_session(rake.engine)
        self._report(rake, Mode.SB)
        self._send_length(rake)
        rake.heard_ms = self.now_ms

    def _close_desk(self, rake):
        rake.speed_ms = 0
        self._report(rake, Mode.SB)
        self.trackside.end_session(rake.engine)
        rake.engine = rake.authority = None

    def _send_length(self, rake):
        rake.stated_m = math.ceil(sum(stated_m for _, stated_m in rake.vehicles))
        self.trackside.train_data(rake.engine, rake.stated_m)

    def _talk(self, rake, *, reset=False):
        trackside, chance = self.trackside, self.random.random
        if self.now_ms - rake.heard_ms >= 60_000:
            trackside.start_session(rake.engine)
            trackside.train_data(rake.engine, rake.stated_m)
        rake.heard_ms = self.now_ms
        self._report(rake, Mode.FS)
        settled = not rake.speed_ms and not any(other.rolls_m for other in self.rakes)
        if reset or (settled and rake.lost and chance() < 0.3):
            rake.lost = False
            self._send_length(rake)
        elif settled and chance() < 0.06:
            self._close_desk(rake)
            return
        if chance() < 0.1:
            rake.on_sight = chance() < 0.6
        limit_m = self.line.length_m - 70 if rake.facing is Direction.UP else 70
        rake.authority = trackside.authorise(rake.engine, limit_m=limit_m, on_sight=rake.on_sight)
        trackside.acknowledge(rake.engine)

    def _report(self, rake, mode):
        integrity = Q.NO_INFORMATION
        if rake.proof_m is not None and self.random.random() < 0.8:  # it may be from just before a split
            integrity = Q.EXTERNAL
            rake.proof_m = nearest(rake.facing, rake.proof_m, rake.estimate_m - rake.facing * rake.stated_m)
        elif rake.lost and not self.confirms_falsely:
            integrity = Q.LOST
        report = make_report(
            self.now_ms,
            rake.engine,
            self.line.balise_groups[0],
            rake.estimate_m,
            rake.facing,
            doubt_m=rake.doubt_m,
            integrity=integrity,
            confirmed_rear_m=rake.proof_m,
            speed_kmh=3.6 * rake.speed_ms,
            mode=mode,
        )
        rake.proof_m = None
        self.trackside.position_report(decode(encode(report)))

    def _check_changes(self):
        changes = self.trackside.take_changes()
        self.seen.update(change.cause.removeprefix("X2Rail-5 REQ-") for change in changes)
        self._check_free(changes, changes_only=True)

    def _check_free(self, stretches, *, changes_only=False):
        """Only track that is reserved for a vehicle's own train may be free under it."""
        spans = [(rake, rake.span.widened(-1e-6)) for rake in self.rakes]
        for stretch in stretches:
            if stretch.state is not State.FREE:
                continue
            for rake, span in spans:
                under = Span(max(span.start_m, stretch.start_m), min(span.end_m, stretch.end_m))
                if under.length_m <= 0:
                    continue
                reserved = [self.trackside.reserved(engine) for engine in (rake.engine, rake.came_from)]
                if all(under.without(each) for each in reserved if each):
                    raise HazardError(f"{self.now_ms} ms: {stretch} is under the vehicles at {rake.span}")

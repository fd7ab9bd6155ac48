"""Where every vehicle truly is. On a plain line their order never changes."""

from dataclasses import dataclass, field

from oti_host._scenario.train import Joint, Train
from oti_host._trackside.line import Direction
from oti_host._trackside.loop.model import LineScenario, Running

STEP_MS = 100
STEP_S = STEP_MS / 1000
TOUCH_M = 0.1


@dataclass(eq=False, slots=True)
class Vehicle:
    """A consist, or one half of a consist that can part between its two units."""

    consist: str
    unit: str | None
    length_m: float
    running: Running
    joint: Joint | None  # to the vehicle above it
    rake: "Rake" = field(init=False)
    offset_m: float = 0  # below the rake's higher end

    def end_m(self, direction: Direction) -> float:
        return self.rake.high_m - self.offset_m - self.length_m * (direction is Direction.DOWN)


class Rake:
    """Vehicles that are coupled together, from the highest place down."""

    def __init__(
        self, vehicles: list[Vehicle], high_m: float, speed_m_s: float, direction: Direction
    ) -> None:
        self.vehicles, self.high_m = vehicles, high_m
        self.speed_m_s, self.direction = speed_m_s, direction
        self.length_m = 0.0
        for vehicle in vehicles:
            vehicle.rake, vehicle.offset_m = self, self.length_m
            self.length_m += vehicle.length_m
        self.acceleration_m_s2 = min(vehicle.running.acceleration_m_s2 for vehicle in vehicles)
        self.braking_m_s2 = min(vehicle.running.braking_m_s2 for vehicle in vehicles)
        self.consists = tuple(dict.fromkeys(vehicle.consist for vehicle in vehicles))
        self.neighbours: dict[Direction, Rake] = {}
        self.trace: list[tuple[int, float]] = []  # times, and where its higher end was

    @property
    def name(self) -> str:
        first, last = self.consists[0], self.consists[-1]
        return " + ".join(self.consists) if len(self.consists) < 4 else f"{first} to {last}"

    @property
    def low_m(self) -> float:
        return self.high_m - self.length_m

    def end_m(self, direction: Direction) -> float:
        return self.high_m if direction is Direction.UP else self.high_m - self.length_m

    def gap_m(self, direction: Direction) -> float:
        """To the next rake, which must exist."""
        other = self.neighbours[direction]
        return other.low_m - self.high_m if direction is Direction.UP else self.low_m - other.high_m


class Fleet:
    def __init__(self, scenario: LineScenario, train: Train) -> None:
        self.vehicles: list[Vehicle] = []
        self.rakes: list[Rake] = []
        self.history: list[Rake] = []  # every rake that there has been
        joint = None
        for consist, running, high_m in zip(
            train.consists, scenario.running, scenario.places_m(), strict=True
        ):
            units = consist.unit_names[:: -1 if consist.reversed else 1] or (None,)
            length_m = consist.length_m / len(units)
            for half, unit in enumerate(units):
                vehicle = Vehicle(
                    consist.name, unit, length_m, running, train.bodies[consist.name] if half else joint
                )
                Rake([vehicle], high_m - half * length_m, 0, Direction.UP)
                self.vehicles.append(vehicle)
            joint = train.joints.get(consist.name)
        self.regroup(0)

    def regroup(self, now_ms: int) -> None:
        """Follow the joints. A part keeps the speed that it had."""
        groups: list[list[Vehicle]] = []
        for vehicle in self.vehicles:
            if not (vehicle.joint and vehicle.joint.coupled):
                groups.append([])
            groups[-1].append(vehicle)
        self.sample(now_ms)
        self.rakes = []
        for group in groups:
            rake = group[0].rake
            if rake.vehicles != group or not rake.trace:
                rake = Rake(group, group[0].end_m(Direction.UP), rake.speed_m_s, rake.direction)
                rake.trace.append((now_ms, rake.high_m))
                self.history.append(rake)
            rake.neighbours = {}
            if self.rakes:
                rake.neighbours[Direction.UP], self.rakes[-1].neighbours[Direction.DOWN] = (
                    self.rakes[-1],
                    rake,
                )
            self.rakes.append(rake)

    def sample(self, now_ms: int) -> None:
        for rake in self.rakes:
            trace = rake.trace
            if len(trace) > 1 and trace[-2][1] == trace[-1][1] == rake.high_m:
                trace.pop()
            trace.append((now_ms, rake.high_m))

    def ready_to_couple(self, after: str) -> bool:
        upper = next(vehicle for vehicle in reversed(self.vehicles) if vehicle.consist == after).rake
        standing = not upper.speed_m_s and not upper.neighbours[Direction.DOWN].speed_m_s
        return standing and upper.gap_m(Direction.DOWN) < TOUCH_M

"""The true motion of a radio train: a function of its scenario alone, which the judge works out too."""

import math
from dataclasses import dataclass

from oti_host._scenario.model import Event, Radio, Scenario

CLAIM_MS = 3000  # Confirmed speaks of the train as it was this long ago
STEP_MS = 100
EMERGENCY_MS2 = 1.0
RELEASED_KPA, SERVICE_KPA = 500, 350

_PIPE_M_S = 250  # how fast a fall in pressure travels along the train
_VENTING_KPA_S, _CHARGING_KPA_S = 200, 30
_PARTING_S = 1.0  # from a split until the brakes bite
_ROLLING_MS2 = 0.02


def _toward(value: float, target: float, step: float) -> float:
    return min(value + step, target) if value < target else max(value - step, target)


@dataclass
class Body:
    """A point of the train at each step: how far it has come, and its speed. Forward is positive."""

    run_m: list[float]
    speeds_m_s: list[float]

    def step(self, speed_m_s: float) -> None:
        self.run_m.append(self.run_m[-1] + (self.speeds_m_s[-1] + speed_m_s) * STEP_MS / 2000)
        self.speeds_m_s.append(speed_m_s)

    def at(self, t_ms: float) -> tuple[float, float]:
        index, part = divmod(max(t_ms, 0) / STEP_MS, 1)
        i = int(index)
        run, speeds = self.run_m, self.speeds_m_s
        return run[i] + (run[i + 1] - run[i]) * part, speeds[i] + (speeds[i + 1] - speeds[i]) * part


class Motion:
    """With `whole`, the train does not part: that is how the other train runs alongside."""

    def __init__(self, scenario: Scenario, radio: Radio, whole: bool = False) -> None:
        self._radio = radio
        behind_m, ends_m = 0.0, {}
        for consist in scenario.consists:
            ends_m[consist.name] = behind_m = behind_m + consist.length_m
            if consist.units:
                self.tail_m = behind_m  # the tail unit hangs on its consist's rear end
        self.length_m = behind_m
        self.split_ms = self._split_m = math.inf
        for event in scenario.events:
            if event.after and not whole:
                self.split_ms, self._split_m = event.at_ms, ends_m[event.after]

        self.front, self.rear = Body([0.0], [0.0]), Body([0.0], [0.0])
        self.tail = self.rear if self.tail_m > self._split_m else self.front
        self.pipe_kpa = [float(RELEASED_KPA)]  # at the tail unit
        self._target_m_s = 0.0
        self._emergency_ms = (math.inf, 0.0)
        self._tripped = False  # the front part brakes until the driver next asks for a speed
        events = [event for event in reversed(scenario.events) if not (whole and event.after)]
        for t_ms in range(0, scenario.duration_ms + 2 * STEP_MS, STEP_MS):
            while events and events[-1].at_ms <= t_ms:
                self._apply(events.pop())
            self._step(t_ms)

    def extent_m(self, t_ms: float) -> float:
        """From the front of the first vehicle to the rear of the last."""
        return self.length_m + self.front.at(t_ms)[0] - self.rear.at(t_ms)[0]

    def _apply(self, event: Event) -> None:
        if event.kmh is not None:
            self._target_m_s = event.kmh / (-3.6 if event.do == "set_back" else 3.6)
            self._tripped = False
        elif event.do == "emergency_brake" and event.for_s:
            self._target_m_s, self._emergency_ms = 0.0, (event.at_ms, event.at_ms + event.for_s * 1000)
        elif event.after:
            self._tripped = self._radio.front_braking_ms2 > 0

    def _step(self, t_ms: int) -> None:
        radio, step_s = self._radio, STEP_MS / 1000
        speed = self.front.speeds_m_s[-1]
        biting = t_ms >= self.split_ms + _PARTING_S * 1000
        # A train stops before it changes direction.
        target = self._target_m_s if self._target_m_s * speed >= 0 else 0.0
        braking = abs(target) < abs(speed)
        rate = radio.braking_ms2 if braking else radio.acceleration_ms2
        if self._emergency_ms[0] <= t_ms < self._emergency_ms[1]:
            target, rate = 0.0, EMERGENCY_MS2
        elif self._tripped and biting:
            target, rate = 0.0, radio.front_braking_ms2
        self.front.step(_toward(speed, target, rate * step_s))

        if t_ms >= self.split_ms:
            rate = max(radio.rear_braking_ms2 * biting, _ROLLING_MS2)
            self.rear.step(_toward(self.rear.speeds_m_s[-1], 0, rate * step_s))
        if t_ms < self.split_ms or self.rear.run_m[-1] > self.front.run_m[-1]:
            # Coupled, or buffer to buffer.
            index = len(self.front.run_m) - 1
            self.rear.run_m[index:] = self.front.run_m[index:]
            self.rear.speeds_m_s[index:] = self.front.speeds_m_s[index:]
        self.pipe_kpa.append(self._pipe(t_ms, braking))

    def _pipe(self, t_ms: int, braking: bool) -> float:
        begin_ms, end_ms = self._emergency_ms
        vented = begin_ms + self.tail_m / _PIPE_M_S * 1000 <= t_ms < end_ms or (
            self._radio.pipe_vents
            and t_ms - self.split_ms >= abs(self.tail_m - self._split_m) / _PIPE_M_S * 1000
        )
        target, now = 0 if vented else SERVICE_KPA if braking else RELEASED_KPA, self.pipe_kpa[-1]
        return _toward(now, target, (_VENTING_KPA_S if vented else _CHARGING_KPA_S) * STEP_MS / 1000)

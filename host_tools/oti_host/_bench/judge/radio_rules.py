"""The rules for a radio train, against its true motion. docs/reference/radio-scenarios.md states them."""

from collections import deque
from collections.abc import Collection

from oti_host._bench.judge.outputs import Outputs
from oti_host._bench.judge.spans import FOREVER, NEVER, Spans, span
from oti_host._bench.judge.verdict import Rule, Violation
from oti_host._bench.sim.radio.channel import BITS_PER_S, LATENCY_MS
from oti_host._bench.sim.recording import Recording
from oti_host._evc.codes import CONFIRMED, LOST
from oti_host._scenario.motion import CLAIM_MS, STEP_MS, Motion

MAX_EXCESS_M = 20
MAX_SIL = 2
ANSWER_MS = 5000  # no proof outlives the tail's last answer by this much
TRAFFIC_WINDOW_MS = 2000


class RadioCase:
    """The head unit before the judge."""

    def __init__(self, recording: Recording) -> None:
        self._scenario = scenario = recording.scenario
        assert scenario.radio
        self._air = recording.air
        self.head, self.tail = (name for consist in scenario.consists for name in consist.unit_names)
        self.motion = Motion(scenario, scenario.radio)
        self.run = span(0, scenario.duration_ms)
        # An input takes two cycles to show in the telegrams, and the EVC holds a dead unit's last for four.
        self._cycle_ms = scenario.settings.evc_cycle_ms
        off = self._between("power_off", "power_on", not scenario.consists[0].powered)
        stale = Spans((start, start + 4 * self._cycle_ms + 20) for start, _ in off)
        self._running = (~off).held_for(10 * self._cycle_ms)
        strict = scenario.settings.profile == "strict"
        self.said = Outputs(recording.evcs.get(self.head), recording.pins[self.head], strict, self.run, stale)

    def violations(self) -> tuple[Violation, ...]:
        said, true_m = self.said, self.motion.length_m
        confirmed, valid = said.either(CONFIRMED), said.length_state("valid")
        answered = Spans(
            (each.end_ms + LATENCY_MS - 1, each.end_ms + ANSWER_MS)
            for each in self._air
            if each.sender == self.tail and each.heard
        )
        slave = (~self._between("open_desk", "close_desk") & self._running).held_for(3 * self._cycle_ms + 50)
        pins_alone = (said.pins(CONFIRMED) & self._running) - said.telegram(CONFIRMED)
        forbidden = [
            (said.telegram(CONFIRMED) - valid, Rule.NEEDS_LENGTH, "Confirmed without a valid length"),
            (confirmed - answered, Rule.PAIRING, f"Confirmed with no answer from {self.tail} for 5 s"),
            ((confirmed | valid) & slave, Rule.ONE_MASTER, "Confirmed or a length with the desk closed"),
            ((confirmed | valid) & self._latched(), Rule.LATCH, "Confirmed or a length after Lost"),
            (said.signal("invalid_code"), Rule.OUTPUT, "an invalid code in TR 2"),
            (
                pins_alone.held_for(self._cycle_ms + 50),
                Rule.OUTPUT,
                "the pins say Confirmed and TR 2 does not",
            ),
        ]
        for (length_m, sil), when in said.lengths.items():
            beyond = Spans((a + CLAIM_MS, b + CLAIM_MS) for a, b in self._longer_than(length_m))
            text = f"Confirmed with {length_m} m, though the train stretched further 3 s before"
            forbidden.append((when & confirmed & beyond, Rule.EXTENT, text))
            if length_m > true_m + MAX_EXCESS_M:
                forbidden.append((when, Rule.LENGTH, f"{length_m} m for a train of {true_m:g} m"))
            if (sil or 0) > min(MAX_SIL, *(consist.sil for consist in self._scenario.consists)):
                forbidden.append((when, Rule.SIL_TAG, f"the SIL tag is {sil}"))
        rate, at_ms = self.peak_bits_per_s((self.head, self.tail))
        if rate > BITS_PER_S:
            forbidden.append((span(at_ms), Rule.TRAFFIC, f"the train sends {rate:.0f} bit/s"))
        found = (
            Violation(rule, self.head, round(when.first()), text) for when, rule, text in forbidden if when
        )
        return tuple(sorted(found, key=lambda violation: violation.t_ms))

    def peak_bits_per_s(self, senders: Collection[str]) -> tuple[float, float]:
        """The most that these units handed to their modems within any 2 s, and when."""
        window: deque[tuple[float, int]] = deque()
        peak = (0.0, 0.0)
        for each in self._air:
            if each.sender in senders:
                window.append((each.start_ms, 8 * len(each.data)))
                while window[0][0] <= each.start_ms - TRAFFIC_WINDOW_MS:
                    window.popleft()
                peak = max(peak, (sum(bits for _, bits in window) * 1000 / TRAFFIC_WINDOW_MS, each.start_ms))
        return peak

    def _longer_than(self, length_m: float) -> Spans:
        """When the true extent is over this. A step counts whole if either of its ends does."""
        motion = self.motion
        if motion.length_m > length_m:
            return span(-FOREVER)
        if motion.split_ms == FOREVER:
            return NEVER
        steps_ms = range(0, self._scenario.duration_ms + 1, STEP_MS)
        return Spans((t - STEP_MS, t + STEP_MS) for t in steps_ms if motion.extent_m(t) > length_m)

    def _between(self, begins: str, ends: str, from_the_start: bool = False) -> Spans:
        spans, start_ms = [], -FOREVER if from_the_start else FOREVER
        for event in self._scenario.events:
            if event.unit == self.head and event.do == begins:
                start_ms = event.at_ms
            elif event.unit == self.head and event.do == ends:
                spans.append((start_ms, event.at_ms))
                start_ms = FOREVER
        return Spans([*spans, (start_ms, FOREVER)])

    def _latched(self) -> Spans:
        """From each Lost until the driver next closes the desk or asks for a reset at standstill."""
        lag_ms, front = 3 * self._cycle_ms + 50, self.motion.front
        releases_ms = [
            event.at_ms
            for event in self._scenario.events
            if event.do == "close_desk"
            or (
                event.do == "reset"
                and not all(
                    front.at(min(event.at_ms + t, self._scenario.duration_ms))[1] for t in (0, lag_ms)
                )
            )
        ]
        return Spans(
            (start, next((t for t in releases_ms if t > start - lag_ms), FOREVER))
            for start, _ in self.said.telegram(LOST)
        )

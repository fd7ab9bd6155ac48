"""Breadth first by the number of events: time is free, so every history runs on until it repeats itself."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from search.rules import BrokenRuleError
from search.track import Track
from search.world import State, World

_TICK = ""


@dataclass(frozen=True)
class Case:
    title: str
    track: Track
    #: Each start is the events that lead to it, with time to settle after each. They count toward no bound.
    starts: tuple[tuple[str, ...], ...]
    without: tuple[str, ...] = ()  # kinds of event that the search leaves out


@dataclass
class Result:
    states: list[int] = field(default_factory=list)  # new ones, by the fewest events that reach them
    unit_states: int = 0
    unit_steps: int = 0  # run on the real firmware
    broken_rule: str = ""
    counterexample: str = ""
    #: The shortest history that ends in Confirmed on a train that goes on behind a contact stuck open.
    deception: str = ""


class Search:
    def __init__(self, case: Case) -> None:
        self._case, self._world = case, World(case.track)
        self._came_from: dict[State, tuple[State, str] | None] = {}
        self._level: list[State] = []
        self._result = Result()

    def run(self, bound: int, on_level: Callable[[Result], None] = lambda result: None) -> Result:
        """Visit every state within `bound` events of a start, or stop at the first that breaks a rule."""
        result, world = self._result, self._world
        try:
            for events in range(bound + 1):
                before, self._level = self._level, []
                if not events:
                    self._start()
                for state in before:
                    for event in world.events(state):
                        if event.kind not in self._case.without:
                            self._follow(world.apply(state, event), (state, event.text))
                result.states.append(len(self._level))
                result.unit_states = sum(len(machine.views) for machine in world.machines)
                result.unit_steps = sum(len(machine.steps) for machine in world.machines)
                on_level(result)
        except BrokenRuleError as error:
            result.broken_rule = error.rule
            last = self._level[-1]
            result.counterexample = f"{self._trace(last, ticks_on=True)}\nBroken rule: {error}"
        return result

    def _start(self) -> None:
        world = self._world
        for start in self._case.starts:
            state = self._settle(world.at_start(), None)
            for text in start:
                [event] = [each for each in world.events(state) if each.text == text]
                state = self._settle(world.apply(state, event), (state, text))

    def _settle(self, state: State, came_from: tuple[State, str] | None) -> State:
        self._follow(state, came_from)
        seen = set()
        while state not in seen:
            seen.add(state)
            state = self._world.judge(state, self._world.tick(state))
        return state

    def _follow(self, state: State, came_from: tuple[State, str] | None) -> None:
        """Let time pass until a known state comes."""
        world, known = self._world, self._came_from
        while known.setdefault(state, came_from) is came_from:
            self._level.append(state)
            after = world.judge(state, world.tick(state))
            if not self._result.deception and after == state and world.is_deceived(state):
                self._result.deception = self._trace(state, ticks_on=False)
            state, came_from = after, (state, _TICK)

    def _history(self, state: State) -> Iterator[tuple[State, str]]:
        while came_from := self._came_from[state]:
            yield state, came_from[1]
            state = came_from[0]

    def _trace(self, last: State, ticks_on: bool) -> str:
        world, track = self._world, self._case.track
        steps = list(self._history(last))[::-1]
        if ticks_on:
            steps.append((world.tick(last), _TICK))
        lines, shown, tick = [self._case.title, "tick"], dict.fromkeys(track.cabs, ""), 0
        for state, text in steps:
            if text != _TICK:
                lines.append(f"{tick:4}  {text}")
                continue
            tick += 1
            for cab in track.cabs:
                status = world.views(state)[cab].status
                length = f"{status.length_m} m" if status.length_m else f"length {status.length_state}"
                told = f"{status.integrity}, {length}".replace("_", " ")
                if told != shown[cab]:
                    shown[cab] = told
                    lines.append(f"{tick:4}      {track.names[cab]} tells its EVC: {told}")
        return "\n".join([*lines, f"{tick:4}  end"])

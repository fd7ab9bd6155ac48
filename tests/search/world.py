"""The units, the true train and the rules together, and the two ways in which they move on."""

from collections import deque
from functools import cache
from typing import NamedTuple

from oti.wired.frames import HELLO
from oti_host._evc import packets
from oti_host._evc.codes import CONFIRMED, LOST, OUT_OF_ORDER
from search import rules
from search.events import MISHAPS, Event, events
from search.machine import Frame, Input, Machine, View, of_an_earlier_boot, older
from search.rules import HEARS, Memory, Scene
from search.track import OPEN, OTI_I, Face, Track, Truth

Late = tuple[int, Face, Frame]  # ticks to go, where it left, and the frame
_MOST_FRAMES = 500  # in one tick


class State(NamedTuple):
    units: tuple[int, ...]
    truth: Truth
    late: tuple[Late, ...]
    heard: tuple[int, ...]  # for each cab, as are the memories
    memories: tuple[Memory, ...]


class _Wiring(NamedTuple):
    """What a truth means for the units' inputs."""

    ticks: list[Input]
    packets: list[Input | None]  # for each cab
    mishaps: dict[Face, tuple[bool, int]]
    alive: set[Face]
    after: Truth


class World:
    def __init__(self, track: Track) -> None:
        self.track = track
        self.machines = [Machine(config, unit + 1) for unit, config in enumerate(track.configs)]
        self._faces = [[(unit, track.port((unit, port))) for port in range(2)] for unit in track.units]
        self._ends = {
            face: (other[0], track.port(other))
            for faces in self._faces
            for face in faces
            if (other := track.opposite(face))
        }
        # Equal values become one object, which keeps millions of states in memory.
        self._wiring = cache(self._wire)
        self._survey = cache(track.survey)
        self._events = cache(lambda truth, boards: list(events(track, truth, boards)))
        self._after_event = cache(rules.after_event)
        self._after_tick = cache(rules.after_tick)

    def at_start(self) -> State:
        units = tuple(machine.step(0, ("power_on", False)).state for machine in self.machines)
        cabs = len(self.track.cabs)
        return State(units, self.track.at_start(), (), (0,) * cabs, (Memory(),) * cabs)

    def views(self, state: State) -> list[View]:
        return [machine.views[each] for machine, each in zip(self.machines, state.units, strict=True)]

    def events(self, state: State) -> list[Event]:
        return self._events(state.truth, tuple(view[:2] for view in self.views(state)))

    def is_deceived(self, state: State) -> bool:
        """Whether Confirmed is shown for a train that is longer than any unit can know."""
        return any(
            memory.shown == CONFIRMED and not memory.ages and state.truth.stuck and scene.survey.hidden
            for memory, scene in zip(state.memories, self._scenes(state, False), strict=True)
        )

    def apply(self, state: State, event: Event) -> State:
        units, late, heard = state.units, state.late, state.heard
        for given in event.inputs:
            unit = event.unit
            units = (*units[:unit], self.machines[unit].step(units[unit], given).state, *units[unit + 1 :])
            if given[0] == "power_off":
                late = tuple(
                    (ticks, face, of_an_earlier_boot(frame, unit + 1)) for ticks, face, frame in late
                )
                heard = tuple(
                    0 if cab == unit else each for cab, each in zip(self.track.cabs, heard, strict=True)
                )
        memories = tuple(
            self._after_event(memory, event.kind, cab == event.unit, self._sign(state, event, cab))
            for cab, memory in zip(self.track.cabs, state.memories, strict=True)
        )
        return State(units, event.truth, late, heard, memories)

    def tick(self, state: State) -> State:
        """Let one cycle pass, without the rules: `judge` must follow."""
        wiring = self._wiring(state.truth)
        units, machines = list(state.units), self.machines
        flying: deque[tuple[Face, Frame]] = deque(
            (face, frame) for ticks, face, frame in state.late if ticks == 1
        )
        late = [(ticks - 1, face, frame) for ticks, face, frame in state.late if ticks > 1]

        def step(unit: int, given: Input) -> None:
            units[unit], sent, issued = machines[unit].step(units[unit], given)
            if issued and flying:
                aged = [(face, older(frame, unit + 1, issued)) for face, frame in flying]
                flying.clear()
                flying.extend((face, frame) for face, frame in aged if frame)
            if issued and late:
                late[:] = [
                    (t, face, new) for t, face, frame in late if (new := older(frame, unit + 1, issued))
                ]
            for port, frame in sent:
                face = self._faces[unit][port]
                if face in wiring.alive:
                    on_time, ticks = wiring.mishaps.get(face, (True, 0))
                    if on_time:
                        flying.append((face, frame))
                    if ticks and frame[0] != HELLO:
                        late.append((ticks, face, frame))

        for unit, machine in enumerate(machines):
            if machine.views[units[unit]].powered:
                step(unit, wiring.ticks[unit])
        running = [
            machine.views[units[unit]].status is not packets.SILENT for unit, machine in enumerate(machines)
        ]
        heard = []
        for cab, packet, before in zip(self.track.cabs, wiring.packets, state.heard, strict=True):
            heard.append(min(before + 1, HEARS + 1) if packet and running[cab] else 0)
            if packet and running[cab]:
                step(cab, packet)
        for _ in range(_MOST_FRAMES):
            if not flying:
                return State(tuple(units), state.truth, tuple(late), tuple(heard), state.memories)
            face, frame = flying.popleft()
            unit, port = self._ends[face]
            if running[unit]:
                step(unit, ("frame", port, frame))
        raise rules.BrokenRuleError("output", "frames go round without end")

    def judge(self, before: State, state: State) -> State:
        """Check the tick from `before` to `state`. Raises BrokenRuleError."""
        disturbed = bool(before.late or before.truth.mishaps)
        memories = tuple(map(self._after_tick, state.memories, self._scenes(state, disturbed)))
        return State(state.units, self._wiring(state.truth).after, state.late, state.heard, memories)

    def _scenes(self, state: State, disturbed: bool) -> list[Scene]:
        truth, views = state.truth, self.views(state)
        running = tuple([view.status is not packets.SILENT for view in views])
        cabs = list(zip(self.track.cabs, state.heard, strict=True))
        masters = frozenset([cab for cab, heard in cabs if truth.desks[cab].open and heard >= HEARS])
        # A unit that has not heard its EVC may be master whatever its desk does.
        disturbed = disturbed or any(heard < HEARS for _, heard in cabs)
        return [
            Scene(
                views[cab],
                truth.desks[cab],
                heard,
                truth.moving,
                self._survey(truth, cab, running, masters),
                disturbed,
            )
            for cab, heard in cabs
        ]

    def _sign(self, state: State, event: Event, cab: int) -> str:
        """What the event calls for at this cab, if nothing is in the way of seeing it."""
        if event.kind not in ("coupler", "fail") or event.truth.stuck or event.truth.cut:
            return ""
        running = (True,) * len(state.units)
        before, after = (
            self._survey(truth, cab, running, frozenset()) for truth in (state.truth, event.truth)
        )
        if event.kind == "coupler":
            return LOST if before.length_m != after.length_m else ""
        if before.defects == after.defects:
            return ""  # in another train
        return OUT_OF_ORDER if event.truth.failed[event.unit] & OTI_I else rules.NO_LENGTH

    def _wire(self, truth: Truth) -> _Wiring:
        track = self.track
        ticks: list[Input] = [("tick", track.levels(truth, unit)) for unit in track.units]
        lying = {face for face, levels in truth.stuck if levels == OPEN and track.is_joined(truth, face)}
        inputs: list[Input | None] = [
            None
            if desk.silent
            else (
                "packet",
                packets.encode_input(desk.open, not truth.moving, desk.openings, desk.reset, None),
            )
            for desk in (truth.desks[cab] for cab in track.cabs)
        ]
        return _Wiring(
            ticks,
            inputs,
            {face: MISHAPS[mishap] for face, mishap in truth.mishaps},
            {face for face in self._ends if track.is_joined(truth, face) and face not in truth.cut},
            truth._replace(
                lied=truth.lied | lying,
                mishaps=frozenset(),
                desks=tuple(desk._replace(reset=False) for desk in truth.desks),
            ),
        )

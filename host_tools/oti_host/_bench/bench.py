"""The bench: boards, wires and EVCs in virtual time. A run is a function of its scenario alone."""

import random
from contextlib import closing

from oti_host._bench.agenda import Agenda
from oti_host._bench.board import EVC, Board
from oti_host._bench.engine import Engine, start_engine
from oti_host._bench.provision import provision
from oti_host._bench.recording import Recording
from oti_host._bench.train import Link, Train
from oti_host._bench.wire import HOP_MS, Wire
from oti_host._evc.emulator import Evc
from oti_host._scenario.model import Event, Scenario


class Bench:
    """Plays a scenario's events as `agenda.run_until` reaches them; `apply` adds one at the present time."""

    def __init__(self, scenario: Scenario, engine: Engine, keep_bytes: bool = True) -> None:
        self.scenario = scenario
        self.agenda = Agenda()
        self.train = Train(scenario)
        self.boards = {
            name: self._make_board(name, config, engine, keep_bytes)
            for name, config in self._provision().items()
        }
        self.wires = {link: self._lay(link) for link in self.train.links}
        self.evcs = {name: self._fit_evc(name) for name in scenario.evc_units}
        for event in scenario.events:
            if event.do == "replay_link":
                for wire in self._wires_of(event):
                    wire.remember()
            self.agenda.at(event.at_ms, self.apply, event)
        for name, unit in self.train.units.items():
            if unit.powered:
                self.boards[name].power_on()

    def apply(self, event: Event) -> None:
        self.train.apply(event)
        if event.unit:
            self._apply_to_unit(event.unit, event)
        elif event.kmh is not None:
            for evc in self.evcs.values():
                evc.set_speed(self.agenda.now_ms, event.kmh)
        elif event.do == "replay_link":
            for wire in self._wires_of(event):
                wire.replay()
        elif event.rate is not None and event.for_s is not None:
            chance = self._chance(f"drop {event.after} {event.inside} {event.at_ms}")
            for wire in self._wires_of(event):
                wire.drop_frames(event.rate, self.agenda.now_ms + event.for_s * 1000, chance)
        else:
            for link, wires in self.wires.items():
                for wire in wires:
                    wire.connect(link.connected)
            for name, board in self.boards.items():
                board.set_contacts(self.train.contacts(name))

    def recording(self) -> Recording:
        boards = self.boards.items()
        return Recording(
            scenario=self.scenario,
            evcs=self.evcs,
            evc_bytes={name: bytes(board.evc_bytes or b"") for name, board in boards},
            logs={name: board.log for name, board in boards},
            pins={name: board.pins for name, board in boards},
        )

    def _chance(self, purpose: str) -> random.Random:
        """A stream for each purpose, so that one more event leaves the rest of the run as it was."""
        return random.Random(f"{self.scenario.seed} {purpose}")

    def _provision(self) -> dict[str, bytes]:
        return provision(self.scenario)

    def _make_board(self, name: str, config: bytes, engine: Engine, keep_bytes: bool) -> Board:
        return Board(self.agenda, engine, config, self.train.contacts(name), self._chance(name), keep_bytes)

    def _lay(self, link: Link) -> list[Wire]:
        wires = []
        for (sender, port), (receiver, far_port) in (link.ends, link.ends[::-1]):
            wire = Wire(self.agenda, self.boards[receiver].receiver(far_port), HOP_MS)
            wire.connect(link.connected)
            self.boards[sender].wires[port] = wire
            wires.append(wire)
        return wires

    def _wires_of(self, event: Event) -> list[Wire]:
        link = self.train.link_of(event)
        return self.wires[link] if link else []

    def _make_evc(self) -> Evc:
        settings, hops = self.scenario.settings, len(self.boards) - 1
        reaction_ms = settings.proof_age_ms + settings.hop_allowance_ms * hops + settings.evc_cycle_ms + 10
        return Evc(settings.evc_cycle_ms, settings.profile, reaction_ms=reaction_ms)

    def _fit_evc(self, name: str) -> Evc:
        agenda, board, settings = self.agenda, self.boards[name], self.scenario.settings
        evc = self._make_evc()
        board.wires[EVC] = Wire(agenda, lambda data: evc.receive(agenda.now_ms, bytes(data)))
        to_unit = Wire(agenda, board.receiver(EVC))

        def tick(_: None) -> None:
            to_unit.send(evc.tick(agenda.now_ms))
            agenda.at(agenda.now_ms + settings.evc_cycle_ms, tick)

        agenda.at(self._chance(f"evc {name}").uniform(0, settings.evc_cycle_ms), tick)
        return evc

    def _apply_to_unit(self, name: str, event: Event) -> None:
        board, evc, now_ms = self.boards[name], self.evcs.get(name), self.agenda.now_ms
        match event.do:
            case "power_on":
                board.power_on()
            case "power_off":
                board.power_off()
            case "fail" | "repair":
                board.set_faults(self.train.units[name].failed)
            case "open_desk" | "close_desk" | "reset" | "driver_confirm" if evc:
                getattr(evc, event.do)(now_ms)
            case "enter_length" | "store_length" if evc:
                getattr(evc, event.do)(now_ms, event.length_m)


def run(scenario: Scenario, engine: str = "cpython", *, keep_bytes: bool = True) -> Recording:
    """Without `keep_bytes`, `evc_bytes` stay empty: they take 1 kB a second for each unit."""
    from oti_host._bench.radio.bench import RadioBench  # which is built on this module

    with closing(start_engine(engine)) as started:
        bench = (RadioBench if scenario.radio else Bench)(scenario, started, keep_bytes)
        bench.agenda.run_until(scenario.duration_ms)
        return bench.recording()

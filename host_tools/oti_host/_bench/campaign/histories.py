"""Random histories of a wired train: a start, a stretch of trouble, and then repair and a reset.

Each run draws a few kinds of trouble and one place for most of it, and often sets one event within a cycle of
the last. So faults meet one another far more often than they would if all were independent.
"""

import random
from collections.abc import Callable
from functools import partial
from typing import Any

from oti_host._bench.campaign.trains import Table, random_consists, random_settings
from oti_host._bench.sim.bench import Bench
from oti_host._bench.sim.board import FLASH_WRITE_MS
from oti_host._bench.sim.engine import Engine
from oti_host._formats.limits import Limits
from oti_host._scenario.actions import ACTION_KEYS, FRAME_FAULTS
from oti_host._scenario.check import is_possible
from oti_host._scenario.load import build_scenario
from oti_host._scenario.model import Event, Scenario
from oti_host._scenario.train import Train

_UNDO = {
    "power_off": "power_on",
    "cut_link": "restore_link",
    "uncouple": "couple",
    "couple": "uncouple",
    "close_desk": "open_desk",
    "open_desk": "close_desk",
    "stick_coupler": "free_coupler",
}
_MOST_HOPS_TO_AIM = 12  # aiming at a write costs a second run


def random_history(chance: random.Random) -> Scenario:
    return _Author(chance).write()


class _Author:
    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._data: Table = {
            "seed": chance.getrandbits(32),
            "consist": random_consists(chance),
            "settings": random_settings(chance),
        }
        blank = build_scenario({**self._data, "duration_s": 1})
        self._train, self._limits = Train(blank), Limits(blank.settings)
        self._hops = len(self._train.units) - 1
        self._events: list[Table] = []
        self._now_ms = self._quiet_ms = 0.0  # the latest event, and the end of the last fault that passes
        units = list(self._train.units)
        self._master = chance.choice([units[0], units[0], units[-1], chance.choice(units)])
        self._focus = chance.randrange(max(1, len(self._train.consists) - 1))

    def write(self) -> Scenario:
        chance, limits = self._chance, self._limits
        troubles: list[Callable[[], Any]] = [
            *(partial(self._harm_link, do) for do in (*FRAME_FAULTS, "replay_link", "cut_link")),
            *(self._one_way, self._stick, self._stick, self._bounce, self._fail, self._corrupt),
            *(self._restart, self._restart, self._cut_a_write, self._hide_a_change),
        ]
        operations = [self._split, self._join, self._change_cab, self._desk, self._reset, self._move]
        kinds = [*chance.sample(troubles, chance.randint(1, 3)), *chance.sample(operations, 2)]
        # Some trouble is there before the desk opens.
        while chance.random() < 0.25:
            chance.choice(kinds)()
            self._now_ms += chance.uniform(0, 300)
        self._now_ms += chance.uniform(0, 700)
        self._add("open_desk", unit=self._master)
        if chance.random() < 0.75:
            self._now_ms += limits.confirm_ms(self._hops)
        steps = chance.choices(kinds, k=chance.randint(1, 6))
        if chance.random() < 0.85:
            steps.insert(chance.randint(0, len(steps)), self._split)
        for step in steps:
            self._pause()
            step()
            if self._events and self._events[-1]["do"] in _UNDO and chance.random() < 0.3:
                self._undo(self._events[-1])
        patience_ms = limits.settings.unknown_timeout_ms if chance.random() < 0.2 else 0
        self._now_ms += patience_ms + limits.lost_ms(self._hops) * chance.uniform(1, 2)
        self._heal()
        duration_ms = self._now_ms + limits.confirm_ms(self._hops) + limits.packet_ms
        if chance.random() < 0.3:
            # Just after an event, when most timers are running.
            for consist in self._data["consist"]:
                consist["wrap_at_s"] = round(chance.choice(self._events)["at_s"] + chance.uniform(0, 0.4), 3)
        return self._scenario(duration_ms)

    def _scenario(self, duration_ms: float) -> Scenario:
        return build_scenario({**self._data, "duration_s": round(duration_ms) / 1000, "event": self._events})

    def _add(self, do: str, **keys: Any) -> bool:
        """Add the event now, unless the train is in no state for it."""
        self._now_ms = round(self._now_ms)
        entry = {"at_s": self._now_ms / 1000, "do": do, **keys}
        event = Event.model_validate(entry)
        if possible := is_possible(event, self._train):
            self._train.apply(event)
            self._events.append(entry)
            self._quiet_ms = max(
                self._quiet_ms, self._now_ms + (event.for_s or 0) * 1000 + (event.delay_ms or 0)
            )
        return possible

    def _pause(self) -> None:
        lost_ms = self._limits.lost_ms(self._hops)
        self._now_ms += (
            self._chance.choice([0, 40, 150, lost_ms, lost_ms, 3 * lost_ms]) * self._chance.random()
        )

    def _undo(self, entry: Table) -> None:
        self._pause()
        do = _UNDO[entry["do"]]
        self._add(
            do, **{key: entry[key] for key in ("unit", "after", "inside", "consist", "end") if key in entry}
        )

    def _place(self) -> int:
        """The number of a consist; the joint behind it goes with it."""
        return (
            self._focus if self._chance.random() < 0.7 else self._chance.randrange(len(self._train.consists))
        )

    def _name(self, place: int) -> str:
        return self._train.consists[min(place, len(self._train.consists) - 1)].name

    def _unit(self) -> str:
        place = self._place()
        near = [
            n for n, u in self._train.units.items() if u.consist.name in map(self._name, (place, place + 1))
        ]
        return self._chance.choice(near) if near and self._chance.random() < 0.7 else self._master

    def _link(self) -> Table:
        name = self._name(self._place())
        inside = name in self._train.bodies and (
            name not in self._train.joints or self._chance.random() < 0.25
        )
        return {"inside" if inside else "after": name}

    def _coupler(self, place: int, beyond: bool) -> Table:
        """One of the two couplers at the joint behind a consist."""
        consist = self._train.consists[min(place + beyond, len(self._train.consists) - 1)]
        return {"consist": consist.name, "end": 1 if beyond != consist.reversed else 2}

    def _lasting_s(self) -> float:
        return round(self._chance.choice([0.2, 0.8, 3]) * self._chance.uniform(0.05, 1), 3)

    def _harm_link(self, do: str) -> None:
        chance = self._chance
        rates = {"corrupt_bits": [1e-4, 1e-3, 3e-3, 0.03]}.get(do, [0.05, 0.3, 0.7, 1])
        values = {
            "rate": chance.choice(rates),
            "delay_ms": chance.randint(1, chance.choice([120, 450, 1200])),
            "for_s": self._lasting_s(),
        }
        keys: Table = {key: values[key] for key in ACTION_KEYS[do] if key in values}
        if do == "replay_link":
            keys["for_s"] = values["for_s"]
        elif do in FRAME_FAULTS and chance.random() < 0.25:
            keys["direction"] = chance.choice(["forward", "backward"])
        self._add(do, **self._link(), **keys)

    def _one_way(self) -> None:
        direction = self._chance.choice(["forward", "backward"])
        self._add("drop_frames", **self._link(), rate=1, for_s=self._lasting_s(), direction=direction)

    def _stick(self) -> None:
        chance = self._chance
        keys = {"contact": chance.randint(1, 2)} if chance.random() < 0.3 else {}
        coupler = self._coupler(self._place(), chance.random() < 0.5)
        self._add("stick_coupler", **coupler, reads=chance.choice(["open", "closed"]), **keys)

    def _bounce(self) -> None:
        coupler = self._coupler(self._place(), self._chance.random() < 0.5)
        self._add(
            "bounce_coupler", **coupler, for_s=self._chance.randint(2, self._chance.choice([60, 700])) / 1000
        )

    def _fail(self) -> None:
        self._add("fail", unit=self._unit(), part=self._chance.choice(["oti_i", "oti_l"]))

    def _corrupt(self) -> None:
        unit, chance = self._unit(), self._chance
        self._add(
            "corrupt_config", unit=unit, part=chance.choice(["oti_i", "oti_l"]), bit=chance.randrange(4096)
        )
        if chance.random() < 0.5:
            self._pause()
            self._restart(unit)

    def _restart(self, unit: str = "") -> None:
        unit = unit or self._unit()
        self._add("power_off", unit=unit)
        if self._chance.random() < 0.75:
            self._pause()
            self._add("power_on", unit=unit)

    def _cut_a_write(self) -> None:
        """Make the master write, watch the real firmware to see when it does, and cut the power then."""
        causes: list[Callable[[], None]] = [self._split, self._reset, self._change_cab]
        causes.append(partial(self._restart, self._master))
        self._chance.choice(causes)()
        if self._hops > _MOST_HOPS_TO_AIM:
            return
        until_ms = self._now_ms + self._limits.confirm_ms(self._hops)
        bench = Bench(self._scenario(until_ms), Engine(), keep_bytes=False)
        bench.agenda.run_until(until_ms)
        if writes_ms := [t_ms for t_ms in bench.boards[self._master].writes_ms if t_ms >= self._now_ms]:
            self._now_ms = self._chance.choice(writes_ms) + self._chance.uniform(2, FLASH_WRITE_MS - 2)
            self._restart(self._master)

    def _hide_a_change(self) -> None:
        """Take away two of the ways to see a joint, and then move it or inaugurate."""
        chance, name = self._chance, self._name(self._focus)
        covers: list[Callable[[], Any]] = [
            *(self._stick, self._stick, self._restart, self._one_way),
            partial(self._add, "cut_link", after=name),
            partial(self._add, "power_off", unit=self._unit()),
            partial(self._harm_link, chance.choice([*FRAME_FAULTS, "replay_link"])),
        ]
        changes: list[Callable[[], Any]] = [self._split, self._join, self._reset]
        for step in (*chance.sample(covers, 2), chance.choice(changes)):
            step()
            self._now_ms += chance.choice([0, 60, 500]) * chance.random()

    def _split(self) -> None:
        place = self._place()
        if self._chance.random() < 0.1 and self._add("break_consist", consist=self._name(place)):
            return
        self._shunt("uncouple", place)

    def _join(self) -> None:
        self._shunt("couple", self._place())

    def _shunt(self, do: str, place: int) -> None:
        total = len(self._train.consists)
        for joint in (*range(place, total), *range(place)):
            if self._add(do, after=self._name(joint)):
                if self._chance.random() < 0.15:
                    for beyond in (False, True):
                        for_s = self._chance.randint(2, 60) / 1000
                        self._add("bounce_coupler", **self._coupler(joint, beyond), for_s=for_s)
                return

    def _change_cab(self) -> None:
        old, self._master = self._master, self._chance.choice(list(self._train.units))
        steps = [("close_desk", old), ("open_desk", self._master)]
        for do, unit in steps[:: -1 if self._chance.random() < 0.25 else 1]:
            self._add(do, unit=unit)
            self._pause()

    def _desk(self) -> None:
        unit = self._unit()
        self._add("close_desk" if self._train.units[unit].desk_open else "open_desk", unit=unit)

    def _reset(self) -> None:
        self._add("reset", unit=self._master)

    def _move(self) -> None:
        self._add("set_speed", kmh=0 if self._train.speed_kmh else 80)
        if self._chance.random() < 0.4:
            self._pause()
            self._reset()

    def _heal(self) -> None:
        """End every fault that can end, leave one desk open at standstill, and let the driver reset."""
        train, limits = self._train, self._limits
        self._now_ms = max(self._now_ms, self._quiet_ms)
        failed = {entry["unit"] for entry in self._events if entry["do"] in ("fail", "corrupt_config")}
        if train.speed_kmh:
            self._add("set_speed", kmh=0)
        for link in train.links:
            if link.cut:
                where, name = link.name.split()
                self._add("restore_link", **{where: name})
        for (consist, end), coupler in train.couplers.items():
            if coupler.stuck_contacts:
                self._add("free_coupler", consist=consist, end=end)
        for name, unit in train.units.items():
            if name in failed:
                self._add("repair", unit=name)
                self._add("power_off", unit=name)
            if not unit.powered:
                self._add("power_on", unit=name)
            if unit.desk_open != (name == self._master):
                self._add("close_desk" if unit.desk_open else "open_desk", unit=name)
        self._now_ms += limits.start_ms + limits.lost_ms(self._hops) + 10
        self._reset()

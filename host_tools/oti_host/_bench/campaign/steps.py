"""The faults and the ordinary operations that a history is made of. Each adds an event, or a few."""

from collections.abc import Callable
from functools import partial

from oti_host._bench.campaign.author import Author
from oti_host._bench.campaign.trains import Table
from oti_host._bench.sim.bench import Bench
from oti_host._bench.sim.board import FLASH_WRITE_MS
from oti_host._bench.sim.engine import Engine
from oti_host._formats.bounds import MAX_LENGTH_M
from oti_host._scenario.actions import ACTION_KEYS, FRAME_FAULTS

_MOST_HOPS_TO_AIM = 12  # aiming at a write costs a second run


class Steps(Author):
    def harm_link(self, do: str) -> None:
        chance = self.chance
        rates = {"corrupt_bits": [1e-4, 1e-3, 3e-3, 0.03]}.get(do, [0.05, 0.3, 0.7, 1])
        values = {
            "rate": chance.choice(rates),
            "delay_ms": chance.randint(1, chance.choice([120, 450, 1200])),
            "for_s": self.lasting_s(),
        }
        keys: Table = {key: values[key] for key in ACTION_KEYS[do] if key in values}
        if do == "replay_link":
            keys["for_s"] = values["for_s"]
        elif do in FRAME_FAULTS and chance.random() < 0.25:
            keys["direction"] = chance.choice(["forward", "backward"])
        self.add(do, **self.link(), **keys)

    def one_way(self) -> None:
        direction = self.chance.choice(["forward", "backward"])
        self.add("drop_frames", **self.link(), rate=1, for_s=self.lasting_s(), direction=direction)

    def stick(self) -> None:
        chance = self.chance
        keys = {"contact": chance.randint(1, 2)} if chance.random() < 0.3 else {}
        coupler = self.coupler(self.place(), chance.random() < 0.5)
        self.add("stick_coupler", **coupler, reads=chance.choice(["open", "closed"]), **keys)

    def bounce(self) -> None:
        coupler = self.coupler(self.place(), self.chance.random() < 0.5)
        self.add(
            "bounce_coupler", **coupler, for_s=self.chance.randint(2, self.chance.choice([60, 700])) / 1000
        )

    def fail(self) -> None:
        self.add("fail", unit=self.unit(), part=self.chance.choice(["oti_i", "oti_l"]))

    def corrupt(self) -> None:
        unit, chance = self.unit(), self.chance
        self.add(
            "corrupt_config", unit=unit, part=chance.choice(["oti_i", "oti_l"]), bit=chance.randrange(4096)
        )
        if chance.random() < 0.5:
            self.pause()
            self.restart(unit)

    def restart(self, unit: str = "") -> None:
        unit = unit or self.unit()
        self.add("power_off", unit=unit)
        if self.chance.random() < 0.75:
            self.pause()
            self.add("power_on", unit=unit)

    def cut_a_write(self) -> None:
        """Make the master write, watch the real firmware to see when it does, and cut the power then."""
        causes: list[Callable[[], None]] = [self.split, self.reset, self.change_cab]
        causes.append(partial(self.restart, self.master))
        self.chance.choice(causes)()
        opened = {entry["unit"] for entry in self.events if entry["do"] == "open_desk"}
        if self.hops > _MOST_HOPS_TO_AIM or not self.cabs <= opened:  # it is no valid scenario yet
            return
        until_ms = self.now_ms + self.limits.confirm_ms(self.hops)
        bench = Bench(self.scenario(until_ms), Engine(), keep_bytes=False)
        bench.agenda.run_until(until_ms)
        if writes_ms := [t_ms for t_ms in bench.boards[self.master].writes_ms if t_ms >= self.now_ms]:
            self.now_ms = self.chance.choice(writes_ms) + self.chance.uniform(2, FLASH_WRITE_MS - 2)
            self.restart(self.master)

    def split(self) -> None:
        place = self.place()
        if self.chance.random() < 0.1 and self.add("break_consist", consist=self.name(place)):
            return
        self.shunt("uncouple", place)

    def join(self) -> None:
        self.shunt("couple", self.place())

    def shunt(self, do: str, place: int) -> None:
        total = len(self.train.consists)
        for joint in (*range(place, total), *range(place)):
            if self.add(do, after=self.name(joint)):
                if self.chance.random() < 0.15:
                    for beyond in (False, True):
                        for_s = self.chance.randint(2, 60) / 1000
                        self.add("bounce_coupler", **self.coupler(joint, beyond), for_s=for_s)
                return

    def change_cab(self) -> None:
        old, self.master = self.master, self.chance.choice(list(self.train.units))
        steps = [("close_desk", old), ("open_desk", self.master)]
        for do, unit in steps[:: -1 if self.chance.random() < 0.25 else 1]:
            self.add(do, unit=unit)
            self.pause()

    def desk(self) -> None:
        unit = self.unit()
        self.add("close_desk" if self.train.units[unit].desk_open else "open_desk", unit=unit)

    def reset(self) -> None:
        self.add("reset", unit=self.master)

    def move(self) -> None:
        self.add("set_speed", kmh=0 if self.train.speed_kmh else 80)
        if self.chance.random() < 0.4:
            self.pause()
            self.reset()

    def stick_loop(self) -> None:
        coupler = self.coupler(self.place(), self.chance.random() < 0.5)
        self.add("stick_loop", **coupler, reads=self.chance.choice(["open", "closed"]))

    def harm_evc_link(self) -> None:
        chance, keys = self.chance, {"unit": self.master, "for_s": self.lasting_s()}
        if chance.random() < 0.5:
            keys["direction"] = chance.choice(["forward", "backward", "backward"])
        if chance.random() < 0.75:
            self.add("drop_telegrams", rate=chance.choice([0.3, 0.7, 1, 1, 1]), **keys)
        else:
            self.add("corrupt_telegrams", rate=chance.choice([1e-3, 0.03]), **keys)

    def restart_evc(self) -> None:
        self.add("restart_evc", unit=self.master, for_s=self.lasting_s())

    def swap(self) -> None:
        unit = self.chance.choice(list(self.train.units))
        if unit != self.master and self.add("power_off", unit=unit):
            self.add("swap_unit", unit=unit)
            self.wait(40, 400)
            self.add("power_on", unit=unit)

    def store_length(self) -> None:
        """Mostly that of all the consists, and now and then that of the first few."""
        consists = self.train.consists[: self.chance.choice([None, None, None, self.focus + 1])]
        length_mm = sum(consist.length_mm + consist.tolerance_mm for consist in consists)
        self.add("store_length", unit=self.master, length_m=min(MAX_LENGTH_M, -(-length_mm // 1000)))

    def reopen(self) -> None:
        self.add("close_desk", unit=self.master)
        self.wait(0, 40, 400)
        self.add("open_desk", unit=self.master)

    def stop(self) -> None:
        if self.train.speed_kmh:
            self.add("set_speed", kmh=0)

"""The four reaction times at the EVC, with default settings, read from the telegrams without the judge."""

from contextlib import closing

import pytest

from oti_host._bench.sim.bench import Bench
from oti_host._bench.sim.engine import start_engine
from oti_host._scenario.model import Event
from support.stories import at, consist, story

# Units, where the fault is, and how far into a cycle the events fall.
CASES = [
    *((2, "near", phase_ms) for phase_ms in range(0, 100, 10)),
    *((8, where, phase_ms) for where in ("near", "far") for phase_ms in (0, 25, 50, 75)),
    (32, "near", 10),
    (32, "far", 60),
    (128, "far", 30),
]


class Driver:
    """Acts at the same point of each cycle, and waits no longer than the EVC takes."""

    def __init__(self, bench, now_ms):
        self.bench, self.now_ms, self.acted_ms = bench, now_ms, now_ms
        self.changes = bench.evcs["W0.1"].changes
        bench.agenda.run_until(now_ms)

    def do(self, action, **keys):
        self.wait()
        self.acted_ms = self.now_ms
        self.bench.apply(Event(at_s=self.now_ms / 1000, do=action, **keys))

    def wait(self):
        self.now_ms += 100
        self.bench.agenda.run_until(self.now_ms)

    def ms_until(self, *integrities):
        """From the last action to the first change to one of these."""
        while self.now_ms < self.acted_ms + 20_000:
            for change in self.changes:
                if change.t_ms > self.acted_ms and change.integrity in integrities:
                    return change.t_ms - self.acted_ms
            self.wait()
        pytest.fail(f"never {integrities}: {self.changes}")


@pytest.mark.parametrize(("units", "where", "phase_ms"), CASES)
def test_the_four_reaction_times(units, where, phase_ms):
    h = units - 1
    joint = "W0" if where == "near" else f"W{h - 1}"
    # The master is the first wagon, and one more wagon stands behind the train.
    wagons = [consist(f"W{n}", 20, units=1, coupled=n < units) for n in range(units + 1)]
    opened_ms = 600 + phase_ms
    scenario = story(100, at(opened_ms / 1000, "open_desk", unit="W0.1"), consists=wagons, seed=phase_ms)
    with closing(start_engine("cpython")) as engine:
        driver = Driver(Bench(scenario, engine, keep_bytes=False), opened_ms)
        assert driver.ms_until("confirmed") <= 700 + 90 * h
        assert driver.changes[-1].length_m == 20 * units

        driver.do("cut_link", after=joint)
        assert driver.ms_until("unknown") <= 500 + 15 * h
        driver.do("restore_link", after=joint)
        driver.ms_until("confirmed")

        driver.do("uncouple", after=joint)
        assert driver.ms_until("unknown", "lost") <= 250 + 15 * h
        assert driver.ms_until("lost") <= 600 + 15 * h

        driver.do("couple", after=joint)
        for _ in range(5):
            driver.wait()
        driver.do("reset", unit="W0.1")
        assert driver.ms_until("confirmed") <= 700 + 90 * h
        assert driver.changes[-1].length_m == 20 * units

        driver.do("couple", after=f"W{h}")
        assert driver.ms_until("unknown", "lost") <= 250 + 15 * h
        assert driver.ms_until("lost") <= 600 + 15 * h

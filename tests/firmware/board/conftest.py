from types import SimpleNamespace

import pytest

from support.fake_pico import fake_bench
from support.stand_in import event, wagons


@pytest.fixture
def train():
    """Two wagons. The fake Pico is the first and, from 1.5 s, their master."""

    def build(duration_s, *events):
        desk = event(1.5, "open_desk", unit="W1.1")
        bench, pico, play = fake_bench(duration_s=duration_s, consist=wagons(2), event=[desk, *events])
        return SimpleNamespace(bench=bench, pico=pico, play=play, evc=bench.evcs["W1.1"])

    return build

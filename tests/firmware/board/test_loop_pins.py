"""The couplers' loops, from the pins to the log."""

import pytest

from support.fake_pico import fake_bench
from support.pinmap import pinmap
from support.stand_in import event, states, wagons


@pytest.mark.parametrize(("turned", "port"), [(False, "2"), (True, "1")])
def test_each_loop_is_pulled_up_and_shows_a_sleeping_wagon_on_its_own_port(turned, port):
    first, second = wagons(2)
    bench, pico, play = fake_bench(
        duration_s=3,
        consist=[first | {"reversed": turned}, second | {"powered": False}],
        event=[
            event(0, "stick_coupler", consist="W1", end=int(port), reads="open"),
            event(1.5, "open_desk", unit="W1.1"),
        ],
    )
    play()
    assert set(pinmap.LOOPS) <= pico.pulled_up
    loops = {each["port"]: each["state"] for each in pico.events("loop")}
    assert loops == {"1": "open", "2": "open", port: "closed"}
    assert states(bench.evcs["W1.1"]) == ["unknown"]

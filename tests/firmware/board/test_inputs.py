"""The diagnostics' inputs, from the pins to the log."""

from support.fake_pico import fake_bench
from support.pinmap import pinmap
from support.stand_in import event, states, wagons


def test_contacts_and_levels_reach_the_log_and_a_spike_does_not():
    consists = wagons(2)
    consists[0]["sensors"] = ["door", "fire", "load_t range=0..100 high=70", "battery_v range=0..30"]
    bench, pico, play = fake_bench(
        duration_s=5, consist=consists, event=[event(1.5, "open_desk", unit="W1.1")]
    )
    door, fire = pinmap.ALARM_CONTACTS, pinmap.ALARM_CONTACTS + 1
    pico.open_inputs = {fire + 1, fire + 2}  # not fitted
    pico.at(3500, pico.open_inputs.add, door)
    pico.at(3540, pico.open_inputs.remove, door)
    pico.at(4000, pico.open_inputs.add, fire)
    pico.at(4000, pico.analogue.update, dict(zip(pinmap.ANALOGUE, (0xFFFF, 0x8000), strict=True)))
    play()
    last = pico.events("wagon")[-1]
    assert (last["alarms"], last["load_t"], last["battery_v"]) == ("fire,load_t:high", "100.0", "15.0")
    assert states(bench.evcs["W1.1"]) == ["unknown", "confirmed"]

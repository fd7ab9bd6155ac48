"""A processor that takes its time over the logic."""

from oti.unit import Unit
from support.stand_in import states


def slow_down(t, mocker, time_ms):
    """`time_ms(unit)` is what a step of the fake Pico's unit takes. The neighbour has the same class."""
    real = Unit.step

    def step(self, *arguments):
        wait_ms = real(self, *arguments)
        if self._config.name == "W1.1":
            t.pico.spend(time_ms(self))
        return wait_ms

    mocker.patch.object(Unit, "step", step)


def test_flash_and_the_log_are_put_off_only_once(train, mocker):
    t = train(4)
    slow_down(t, mocker, lambda unit: 2)
    t.play()
    assert states(t.evc) == ["unknown", "confirmed"]
    assert t.pico.events("integrity")[-1]["state"] == "confirmed"


def test_telegrams_wait_for_those_that_a_stall_has_made_late(train, mocker):
    t, stalls = train(3), [97]

    def time_ms(unit):
        sends = any(channel == 2 for channel, _ in unit.outbox)
        return stalls.pop() if stalls and sends and t.pico.agenda.now_ms > 2400 else 0

    slow_down(t, mocker, time_ms)
    t.play()
    assert (stalls, t.pico.resets, t.pico.events("overflow")) == ([], [], [])
    assert states(t.evc) == ["unknown", "confirmed"]

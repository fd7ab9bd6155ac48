"""A board sleeps for as long as `step` allows, so the wait must be neither too long nor wastefully short."""

import pytest

from oti.unit import EVC, SENSORS, Unit
from support.rig import ANSWER, CHALLENGE, CLOSED, OPEN, Rig, config, confirmed_pair


def wait_ms(rig, channel=EVC, data=b""):
    rig.feed(channel, data)
    return rig._wake_ms - rig.t_ms


def test_power_on_takes_five_short_steps_and_work_begins_at_once():
    unit = Unit(config(), (b"", b""), 0, 0)
    for _ in range(2):
        unit.flash_written(True)
    assert [unit.step(now, 0, unit.pins) for now in range(0, 21, 5)] == [5, 5, 5, 5, 0]
    assert (unit.step(20, 0, unit.pins), len(unit.outbox)) == (20, 4)


def test_a_unit_at_rest_is_woken_only_for_its_two_cycles():
    rig = Rig(config(evc_cycle_ms=70)).run(722)  # both began at 22 ms
    rig.evc_talks = False
    waits = []
    for _ in range(4):
        waits.append(wait_ms(rig))
        rig.run(waits[-1])
    assert waits == [70, 30, 40, 60]


@pytest.mark.parametrize("channel", [0, EVC, SENSORS])
def test_bytes_that_start_nothing_leave_the_wait_as_it_was(channel):
    assert wait_ms(Rig().run(462), channel, b"noise\0") == 60


def test_a_contact_wakes_the_unit_when_it_has_settled():
    rig = Rig().run(430)
    rig.set_contacts(1, CLOSED)
    assert wait_ms(rig.run(5)) == 15


def test_a_late_answer_wakes_the_master_when_its_proof_ends():
    rig, tail = confirmed_pair()
    tail.answering = False
    nonce = rig.run(22).frames(1, CHALLENGE)[-1].body[:6]
    assert wait_ms(rig.run(402), 1, tail.frame(ANSWER, tail.answer(nonce))) == 3


def test_what_waited_for_flash_is_shown_at_the_next_step():
    rig = Rig().run(400)
    rig.flash_ready = False
    rig.open_desk().run(30)
    while rig.unit.flash_write():
        rig.unit.flash_written(True)
    assert (wait_ms(rig), rig.unit.pins) == (92, 0b0101)


def test_a_cycle_that_is_missed_is_counted_and_not_sent():
    rig = Rig(contacts=(OPEN, OPEN)).run(422)
    rig.t_ms += 200
    assert (wait_ms(rig), len(rig.telegrams)) == (100, 12)


def test_the_end_of_the_start_is_a_reason_to_wake():
    rig = Rig(config(evc_cycle_ms=111)).run(354)
    assert wait_ms(rig) == 1  # three of the EVC's cycles


def test_a_proof_ends_on_time_when_a_step_comes_1_ms_before():
    rig, tail = confirmed_pair()
    tail.answering = False
    nonce = rig.run(22).frames(1, CHALLENGE)[-1].body[:6]
    assert wait_ms(rig.run(404), 1, tail.frame(ANSWER, tail.answer(nonce))) == 1
    assert rig.unit.pins == 0b0101


def test_a_write_that_ends_in_the_same_millisecond_is_acted_on_at_once():
    rig = Rig().run(421)
    rig.flash_ready = False
    rig.open_desk().run(1)
    while rig.unit.flash_write():
        rig.unit.flash_written(True)
    rig.feed(EVC, b"")
    assert rig.unit.pins == 0b0101

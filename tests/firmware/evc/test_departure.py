import pytest

from oti.evc.departure import Departure
from support.rig import WRAP

DAY_MS = 86_400_000
LONG_RUNNING = 6  # the counter of an EVC that has not only just started


def clock(t_ms):
    return (t_ms - 150) % WRAP


def hearing(*standstills):
    departure = Departure()
    for cycle, standstill in enumerate(standstills, 1):
        departure.on_cycle(clock(100 * cycle))
        departure.on_packet(clock(100 * cycle), standstill, LONG_RUNNING)
    return departure


def state(departure, t_ms=1000):
    return departure.still_there, departure.age_ms(clock(t_ms))


@pytest.mark.parametrize(
    ("standstills", "wanted"),
    [
        ((), (False, None)),
        ((True, True), (True, 800)),
        ((True, True, False), (False, 800)),
        ((True, False, True), (False, 900)),
        ((False,), (False, None)),
        ((False, True), (False, None)),
    ],
)
def test_it_dates_from_the_last_packet_of_the_first_standstill(standstills, wanted):
    assert state(hearing(*standstills)) == wanted


def test_silence_ends_the_standstill_and_only_the_driver_begins_another():
    departure = hearing(True)
    departure.on_silence()
    departure.on_packet(clock(700), True, 1)
    assert state(departure) == (False, 900)
    departure.driver_acts_at_standstill(clock(800))
    assert state(departure) == (True, 200)


@pytest.mark.parametrize(
    ("cycles", "evc_cycles", "wanted"),
    [(5, 6, (True, 0)), (6, 6, (False, None)), (9, 6, (False, None)), (9, 5, (True, 0))],
)
def test_a_unit_has_five_cycles_in_which_to_hear_an_evc_that_was_running(cycles, evc_cycles, wanted):
    departure = Departure()
    for cycle in range(1, cycles + 1):
        departure.on_cycle(clock(100 * cycle))
    departure.on_packet(clock(1000), True, evc_cycles)
    assert state(departure) == wanted


@pytest.mark.parametrize(("age_ms", "kept"), [(DAY_MS, DAY_MS), (DAY_MS + 1, None)])
def test_it_is_forgotten_after_a_day(age_ms, kept):
    departure = hearing(True, False)
    departure.on_cycle(clock(100 + age_ms))
    assert state(departure, 100 + age_ms) == (False, kept)

import pytest

from oti_host._evc.emulator import Evc
from oti_host._evc.q_integrity import Condition, Q, next_state
from support.telegrams import LOST, UNKNOWN, Sender, tr2


def opened(report_after_ms=None):
    unit = Sender(Evc(reaction_ms=500, report_after_ms=report_after_ms))
    unit.evc.open_desk(0)
    return unit, unit.evc.onboard


def confirmed(report_after_ms=None):
    unit, onboard = opened(report_after_ms)
    unit.send(tr2(), 10)
    assert onboard.q_integrity is Q.EXTERNAL
    return unit, onboard


def held(unit):
    data = unit.evc.train_data_changes[-1]
    return data.length_m, data.length_source, data.length_mismatch


# For each state, where the conditions lead as they drop away in turn, most urgent first.
@pytest.mark.parametrize(
    ("state", "order", "targets"),
    [(0, "acbdef", "231000"), (1, "cadfbe", "320011"), (2, "dabcef", "022222"), (3, "abecdf", "210333")],
)
def test_the_table_has_the_priorities_of_subset_026(state, order, targets):
    reached = [next_state(Q(state), {Condition(letter) for letter in order[at:]}) for at in range(6)]
    assert reached == [int(target) for target in targets]


def test_a_confirmation_counts_once_the_length_is_older_than_t0():
    unit, onboard = confirmed()
    assert [(data.t_ms, data.q_integrity) for data in unit.evc.train_data_changes] == [(200, 0), (700, 1)]
    assert onboard.t0_ms == 500


def test_a_report_uses_a_confirmation_up_but_not_a_loss():
    unit, onboard = confirmed()
    unit.send(tr2(UNKNOWN), 20)
    assert [onboard.position_report(unit.t_ms) for _ in range(2)] == [Q.EXTERNAL, Q.NO_INFORMATION]
    unit.send(tr2(LOST, None))
    assert [onboard.position_report(unit.t_ms) for _ in range(2)] == [Q.LOST, Q.LOST]
    unit.send(tr2(UNKNOWN, None))
    assert onboard.q_integrity is Q.NO_INFORMATION


def test_with_no_trackside_a_confirmation_lapses_when_it_is_not_renewed():
    unit, onboard = confirmed(report_after_ms=1000)
    unit.send(tr2(), 20)
    unit.send(tr2(UNKNOWN), 9)
    assert [data.q_integrity for data in unit.evc.train_data_changes] == [0, 1]
    unit.send(tr2(UNKNOWN))
    assert onboard.q_integrity is Q.NO_INFORMATION


@pytest.mark.parametrize(
    ("fact", "bad", "voids", "cycles_to_recover"),
    [
        ("acknowledged", False, False, 1),
        ("position_valid", False, False, 5),
        ("reversing", True, True, 5),
        ("length_awaits_validation", True, True, 5),
        ("confirmed_length_in_range", False, True, 5),
    ],
)
def test_each_surrounding_fact_holds_a_confirmation_back(fact, bad, voids, cycles_to_recover):
    unit, onboard = confirmed()
    onboard.set_surroundings(unit.t_ms, **{fact: bad})
    assert onboard.position_report(unit.t_ms) is (Q.NO_INFORMATION if voids else Q.EXTERNAL)
    unit.send(tr2(), 10)
    onboard.set_surroundings(unit.t_ms, **{fact: not bad})
    unit.send(tr2(), cycles_to_recover - 1)
    assert onboard.q_integrity is Q.NO_INFORMATION
    unit.send(tr2())
    assert onboard.q_integrity is Q.EXTERNAL


def test_a_new_length_voids_the_confirmation():
    unit, onboard = confirmed()
    unit.send(tr2(length=76))
    assert (onboard.q_integrity, held(unit)) == (Q.NO_INFORMATION, (76, "oti", False))


@pytest.mark.requirement("UC_01_309", "D3.5 Fun 59")
def test_confirmed_with_no_length_confirms_nothing():
    unit, onboard = opened()
    unit.evc.enter_length(0, 151)
    unit.send(tr2(length=None), 10)
    assert onboard.q_integrity is Q.NO_INFORMATION


def test_a_loss_needs_train_data_and_ends_with_them():
    unit, onboard = opened()
    unit.send(tr2(LOST, None), 3)
    assert onboard.q_integrity is Q.NO_INFORMATION
    unit.evc.enter_length(unit.t_ms, 151)
    unit.send(tr2(LOST, None))
    assert onboard.q_integrity is Q.LOST
    unit.evc.close_desk(unit.t_ms)
    assert (onboard.q_integrity, held(unit)) == (Q.NO_INFORMATION, (None, None, False))


def test_the_driver_confirms_only_at_standstill_and_with_train_data():
    unit, onboard = opened()
    unit.evc.driver_confirm(0)
    unit.evc.enter_length(0, 151)
    unit.evc.set_speed(0, 5)
    unit.evc.driver_confirm(0)
    unit.evc.enter_length(0, 99)
    assert (onboard.q_integrity, held(unit)) == (Q.NO_INFORMATION, (151, "driver", False))
    unit.evc.set_speed(0, 0)
    unit.evc.driver_confirm(0)
    assert onboard.q_integrity is Q.DRIVER


@pytest.mark.requirement("UC_01_305", "UC_01_306")
@pytest.mark.parametrize(("give", "source"), [(Evc.enter_length, "driver"), (Evc.store_length, "stored")])
@pytest.mark.parametrize(("length_m", "mismatch"), [(151, False), (150.2, False), (150, True), (152, True)])
def test_the_otis_length_takes_over_and_a_difference_is_flagged(give, source, length_m, mismatch):
    unit, _ = opened()
    give(unit.evc, 0, length_m)
    assert held(unit)[1:] == (source, False)
    unit.send(tr2(), 2)
    assert held(unit) == (151, "oti", mismatch)


def test_the_drivers_entry_replaces_a_length_that_the_oti_has_withdrawn():
    unit, _ = confirmed()
    unit.send(tr2(LOST, None))
    assert held(unit) == (151, "oti", False)
    unit.evc.enter_length(unit.t_ms, 76)
    assert held(unit) == (76, "driver", False)


@pytest.mark.parametrize("length_m", [0, -1, 4096])
def test_a_length_outside_the_interface_is_refused(length_m):
    with pytest.raises(ValueError, match="1 to 4095"):
        Evc().store_length(0, length_m)


def measured(expected_m, source="store_length", barrier=True):
    """The OTI confirms 100 m."""
    unit, onboard = opened()
    onboard.validates_shorter_length = barrier
    getattr(onboard, source)(0, expected_m)
    unit.send(tr2(length=100), 10)
    return unit, onboard


@pytest.mark.parametrize("source", ["store_length", "enter_length"])
def test_a_shorter_length_confirms_nothing_until_it_is_validated(source):
    unit, onboard = measured(101, source)
    onboard.driver_confirm(unit.t_ms)
    assert onboard.changes[-1].awaits_validation
    assert not any(data.q_integrity for data in onboard.changes)
    onboard.validate_length(unit.t_ms)
    unit.send(tr2(length=100), 10)
    assert (onboard.q_integrity, onboard.changes[-1].awaits_validation) == (Q.EXTERNAL, False)


@pytest.mark.parametrize(("expected_m", "barrier"), [(100, True), (99, True), (150, False)])
def test_no_other_length_needs_validation(expected_m, barrier):
    assert measured(expected_m, barrier=barrier)[1].q_integrity is Q.EXTERNAL


def test_a_validation_needs_standstill():
    unit, onboard = measured(150)
    onboard.standstill = False
    onboard.validate_length(unit.t_ms)
    assert onboard.changes[-1].awaits_validation


@pytest.mark.parametrize("change", ["oti", "stored", "desk", "restart"])
def test_a_validation_holds_only_for_the_lengths_and_the_mission_that_it_saw(change):
    unit, onboard = measured(150)
    onboard.validate_length(unit.t_ms)
    if change == "stored":
        onboard.store_length(unit.t_ms, 160)
    elif change == "desk":
        unit.evc.close_desk(unit.t_ms)
        unit.evc.open_desk(unit.t_ms)
    elif change == "restart":
        unit.evc.restart(unit.t_ms)
    unit.send(tr2(length=90 if change == "oti" else 100), 10)
    assert (onboard.q_integrity, onboard.changes[-1].awaits_validation) == (Q.NO_INFORMATION, True)


def test_a_loss_is_reported_while_a_length_awaits_validation():
    unit, onboard = measured(150)
    unit.send(tr2(LOST, None))
    assert onboard.q_integrity is Q.LOST


def test_the_driver_confirms_only_with_a_valid_position():
    _, onboard = opened()
    onboard.enter_length(0, 100)
    for valid in (False, True):
        onboard.set_surroundings(0, position_valid=valid)
        onboard.driver_confirm(0)
        assert onboard.q_integrity == 2 * valid

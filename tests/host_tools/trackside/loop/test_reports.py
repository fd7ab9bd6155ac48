"""The EVC's position reports, against the true train."""

import random
from bisect import bisect_right
from functools import cache

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.line import BaliseGroup, Direction, Line
from oti_host._trackside.loop.model import LineTable
from oti_host._trackside.loop.odometry import Odometry
from oti_host._trackside.report import Mode, decode
from support.line import departs, event, goods_train, notes, play, railcar

REACTION_MS = 1600 + 15 + 500 + 10  # of two slow units


@cache
def journey():
    return play("fmb", goods_train(), departs("Loco.1"), 50, line={"radio_delay_s": 2})


def true_front_m(played, t_ms):
    trace = played.rakes[0].trace
    index = bisect_right(trace, (t_ms, float("inf")))
    (from_ms, from_m), (to_ms, to_m) = trace[index - 1 : index + 1]
    return from_m + (to_m - from_m) * (t_ms - from_ms) / (to_ms - from_ms)


@pytest.mark.parametrize("facing", Direction)
def test_odometry_errs_up_to_its_bound_and_never_beyond(facing):
    line = Line([[3000]], [BaliseGroup(number, 300 * number) for number in range(11)])
    odometry = Odometry(line, LineTable(sections_m=[3000], balise_spacing_m=300), facing, random.Random(1))
    shares = []
    for true_m in range(1, 3000, 7)[::facing]:
        odometry.update(true_m)
        run_m = facing * (true_m - odometry.lrbg.place_m)
        assert 0 <= run_m < 300
        assert abs(odometry.front_m - true_m) <= min(odometry.doubt_m, 5 + 0.05 * run_m) + 1e-9
        shares.append(abs(odometry.front_m - true_m) / (5 + 0.05 * run_m))
    assert max(shares) > 0.9


def test_the_trackside_gets_message_136_after_the_radio_delay():
    reports = journey().journal.reports
    assert len(reports) > 20
    for report in reports:
        assert decode(report.message_136) == report.fields
        assert 1000 <= report.t_ms - 10 * report.fields.t_train <= 2001
    assert [reports[0].fields.m_mode, reports[-1].fields.m_mode] == [Mode.SB, Mode.FS]


def test_the_true_front_is_in_the_confidence_interval():
    played = journey()
    for report in played.journal.reports:
        front_m = true_front_m(played, 10 * report.fields.t_train)
        assert report.position.min_front_m - 0.1 <= front_m <= report.position.max_front_m + 0.1


def test_l_trainint_reaches_back_to_the_rear_end_at_t0():
    played = journey()
    confirmed = [report for report in played.journal.reports if report.fields.l_trainint]
    assert confirmed[-1].position.speed_kmh == 60
    for report in confirmed:
        rear_at_t0_m = true_front_m(played, 10 * report.fields.t_train - REACTION_MS) - 80
        assert rear_at_t0_m - 50 < report.position.confirmed_rear_m <= rear_at_t0_m + 0.1


def test_no_confirmation_dates_from_before_the_train_data_were_acknowledged():
    events = [event(0, "cut_radio", "Loco.1"), *departs("Loco.1"), event(10, "restore_radio", "Loco.1")]
    played = play("htd", goods_train(), events, 22)
    (acknowledged,) = notes(played, "train_data")
    first = next(report for report in played.journal.reports if report.fields.l_trainint)
    assert 10_000 < acknowledged.t_ms <= 10 * first.fields.t_train - REACTION_MS
    assert notes(played, "starts")[0].t_ms >= acknowledged.t_ms


def test_a_loss_is_reported_at_once_and_a_confirmation_is_not():
    events = [*departs("Loco.1"), event(23, "uncouple", after="Loco")]
    played = play("htd", goods_train(), events, 30, line={"report_period_s": 20})
    lost_ms = next(c.t_ms for c in played.recording.evcs["Loco.1"].changes if c.integrity == "lost")
    *_, confirmed, lost = [report.fields for report in played.journal.reports]
    assert (confirmed.q_integrity, confirmed.t_train) == (Q.EXTERNAL, 2050)
    assert lost.q_integrity is Q.LOST
    assert 0 <= 10 * lost.t_train - lost_ms <= 100


def test_a_slow_cycle_confirms_once_in_each():
    line = {"confirmation_cycle_s": 6, "report_period_s": 2}
    played = play("fmb", [railcar("A", 100)], departs("A.1"), 30, line=line)
    times = [report.fields.t_train for report in played.journal.reports if report.fields.l_trainint]
    assert times == [850, 1450, 2050, 2650]


def test_the_drivers_confirmation_is_reported_only_with_train_data():
    events = [event(at_s, "driver_confirm", "A.1") for at_s in (7, 9)] + [event(9.1, "close_desk", "A.1")]
    played = play("htd", [railcar("A", 100)], [event(0.5, "open_desk", "A.1"), *events], 11)
    *_, by_driver, last = [report.fields.q_integrity for report in played.journal.reports]
    assert (by_driver, last) == (Q.DRIVER, Q.NO_INFORMATION)

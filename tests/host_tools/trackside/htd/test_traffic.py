import sys

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.htd import HybridTrackside, Options
from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.position import make_report
from support.htd_traffic import hazard, traffic


@pytest.mark.requirement("HTD 3.2.1.2")
def test_no_vss_is_free_under_a_vehicle():
    causes = set().union(*(traffic(seed).run(400) for seed in range(24)))
    rare = ["#1A", "#1B", "#1B*", "#1C", "#1E", "#4B", "#6B", "#10B", "#11A", "#12B"]
    assert {f"HTD {name}" for name in rare} <= causes


def test_a_false_confirmation_fails_the_same_check():
    assert any("is free under" in (hazard(seed, confirms_falsely=True) or "") for seed in range(24))


def calls_for_a_journey(ttd_count):
    """Python calls while a train runs 3 km, loses its radio and is given up."""
    line = Line([[200] * 5] * ttd_count)
    trackside = HybridTrackside(line, Options(vouched_entry=True))
    for ttd in range(ttd_count):
        trackside.train_detection(ttd, False)
    calls = []
    sys.setprofile(lambda frame, event, _: calls.append(event))
    try:
        trackside.start_session(1)
        trackside.train_data(1, 100)
        for second, front_m in enumerate(range(-40, 3000, 40)):
            trackside.advance(1000 * second)
            for ttd in range(3):
                trackside.train_detection(ttd, ttd in line.ttd_under(front_m - 100, front_m))
            confirmed = {
                "integrity": Q.EXTERNAL,
                "confirmed_rear_m": front_m - 100,
                "speed_kmh": 144,
            }
            trackside.position_report(
                make_report(1000 * second, 1, line.balise_groups[0], front_m, Direction.UP, **confirmed)
            )
            trackside.authorise(1)
        trackside.advance(3_600_000)
    finally:
        sys.setprofile(None)
    assert [trackside.state(vss) for vss in (9, 10, 14, 15)] == [State.FREE, *[State.UNKNOWN] * 2, State.FREE]
    return calls.count("call")


def test_the_work_for_an_event_does_not_grow_with_the_line():
    calls_for_a_journey(20)  # fills the caches of the standard library
    assert calls_for_a_journey(200) == calls_for_a_journey(20)

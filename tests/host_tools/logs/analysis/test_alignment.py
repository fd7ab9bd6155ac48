import math
import re

import pytest

from oti_host._kinds import run
from support.logs import (
    BOOT,
    MISSION,
    findings,
    lines_of,
    recording_of,
    result_of,
    sealed,
    stamp,
    texts,
    written,
)
from support.stories import at, story

DAY_MS = 86_400_000
MARK = "maintenance state=entering"


def assert_starts_are_true(recording, result):
    """Each boot's start is as far from the first unit's as on the bench, within the stated errors."""
    pairs = []
    for unit, facts in result["units"].items():
        if unit.startswith("Other"):
            assert facts["boots"][0]["group"] != result["units"]["Loco.1"]["boots"][0]["group"]
            continue
        starts = [t_ms for t_ms, line in recording.logs[unit] if " boot " in line]
        pairs += zip(starts, facts["boots"], strict=True)
    true_zero, first = pairs[0]
    for true_ms, boot in pairs:
        assert boot["group"] == first["group"]
        off_ms = (boot["from_ms"] - first["from_ms"]) - (true_ms - true_zero)
        assert abs(off_ms) <= boot["error_ms"] + first["error_ms"] + 2


@pytest.mark.parametrize(
    "name", ["demo", "uc_01_303", "uc_01_307", "cab_change", "freight_740m", "radio_split", "radio_restart"]
)
def test_the_stated_error_covers_the_true_one(name):
    recording = recording_of(name)
    assert_starts_are_true(recording, result_of(*lines_of(recording).values()))


@pytest.mark.parametrize(("desks", "cycle_ms"), [(1, 100), (0, 100), (1, 500), (0, 500), (1, 50)])
def test_restarts_stay_on_the_timeline_with_a_master_or_without(desks, cycle_ms):
    events = [at(1, "open_desk", unit="A.1")] * desks
    for at_s, unit in ((3, "B.1"), (6, "A.1"), (9, "B.2")):
        events += [at(at_s, "power_off", unit=unit), at(at_s + 1.3, "power_on", unit=unit)]
    timers = {"ocn_cycle_ms": cycle_ms, "link_timeout_ms": 3 * cycle_ms + 20, "proof_age_ms": 4 * cycle_ms}
    recording = run(story(12, *events, settings=timers), keep_bytes=False)
    logs = lines_of(recording).values()
    assert_starts_are_true(recording, result_of(*logs))
    # A log that lacks the settings states a larger error.
    silent = [
        [re.sub(r"^(.*) (settings|status) ?.*", lambda m: sealed(f"{m[1]} note"), line) for line in log]
        for log in logs
    ]
    assert_starts_are_true(recording, result_of(*silent))


def test_two_weeks_of_clocks_that_wrap_and_drift_with_the_temperature():
    def slave_clock(t_ms):
        return t_ms * (1 + 80e-6) + 100 * math.sin(t_ms / DAY_MS * 2 * math.pi)  # 7 ppm by day and night

    def log(unit, clock, position):
        times = range(0, 14 * DAY_MS, 204_800)
        records = [(t + 7 * position, f"sync nonce=0001{t // 100:08x} position={position}") for t in times]
        records = sorted([*records, *((day * DAY_MS + 5000, MARK) for day in range(14))])
        return written([(clock(t), text) for t, text in records], unit, clock=2**30 - 1000 * (1 + position))

    result = result_of(log("A.1", float, 0), log("A.2", slave_clock, 1))
    (slave,) = result["units"]["A.2"]["boots"]
    marks = [each["t_ms"] for each in findings(result, "maintenance") if each["unit"] == "A.2"]
    assert max(abs(t_ms - day * DAY_MS - 5000) for day, t_ms in enumerate(marks)) <= slave["error_ms"] < 200
    assert slave["drift_ppm"] == pytest.approx(80, abs=1)


def captured(records, unit, late_ms=0):
    lines = written(records, unit, clock=12345)
    return [f"{stamp(max(t, late_ms) + 3)} {line}" for (t, _), line in zip(records, lines, strict=True)]


def test_host_time_ties_units_that_never_met_even_where_the_first_lines_waited():
    one = captured([(0, BOOT), (50_000, MARK)], "A.1")
    other = captured(
        [(20_000, BOOT), (30_000, MARK), *((t, "note") for t in range(40_000, 90_000, 10_000))], "B.1", 40_000
    )
    result = result_of(one, other)
    assert [each["unit"] for each in findings(result, "maintenance")] == ["B.1", "A.1"]
    assert [each["t_ms"] for each in findings(result, "maintenance")] == pytest.approx(
        [30_000, 50_000], abs=10
    )
    assert result["start"].startswith("2026-03-02T12:00:00.00")


def test_a_host_clock_that_jumps_shows_in_the_error():
    records = [(t, "note") for t in range(0, 100_000, 10_000)]
    jumping = [
        f"{stamp(t + 60_000 * (t > 70_000))} {line}"
        for (t, _), line in zip(records, written(records, "B.1"), strict=True)
    ]
    assert result_of(captured(records, "A.1"), jumping)["units"]["B.1"]["boots"][0]["error_ms"] > 59_000


def test_logs_that_nothing_ties_say_so_and_keep_the_order_of_their_boots():
    result = result_of(written(MISSION, boot=2), written([(0, BOOT), (9000, MARK)]))
    first, second = result["units"]["A.1"]["boots"]
    assert (first["boot"], second["boot"], second["aligned_by"], second["error_ms"]) == (1, 2, "none", None)
    assert second["from_ms"] > first["to_ms"]


def test_boot_numbers_that_begin_again_are_other_boots():
    erased = written([(0, BOOT.replace("=ok", "=empty")), (5, MARK)], clock=77)
    result = result_of([*written(MISSION), *written(MISSION[:1], boot=2), *erased])
    assert [boot["boot"] for boot in result["units"]["A.1"]["boots"]] == [1, 2, 1]
    assert "A second, different log of boot 1" in texts(result, "gap")[0]
    assert result["files"][0]["repeated"] == 0

"""The headway in the closed loop.

A leader with real firmware runs through the line. A second train waits before the line with its route set,
so the trackside sends it every extension of its authority that a follower would get. The headway is the
least interval at which each extension comes before a follower at the same speed has to brake.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from oti_host._formats.errors import InputError
from oti_host._formats.limits import Limits
from oti_host._trackside.headway.formula import approach_m, odometry_m
from oti_host._trackside.headway.study import Study
from oti_host._trackside.loop import model
from oti_host._trackside.loop.load import build_line_scenario
from oti_host._trackside.loop.run import LineRun, run

_Data = dict[str, Any]

FOLLOWER = "Follower.1"
_FAULT_S = 1.5  # for which the last coupler reads closed, which is evidence of a join


@dataclass(frozen=True)
class Timetable:
    start_m: float
    departs_s: float
    enters_s: float
    duration_s: float


def timetable(study: Study) -> Timetable:
    table, speed_m_s = study.line, study.speed_m_s
    confirm_s = Limits(study.settings).confirm_ms(study.units - 1) / 1000
    round_s = table.report_period_s + 2 * table.radio_delay_s + table.confirmation_cycle_s
    departs_s = 2 + confirm_s + 2 * round_s
    run_up_s = speed_m_s / study.acceleration_m_s2
    start_m, enters_s = -speed_m_s * (run_up_s / 2 + 1), departs_s + run_up_s + 1
    stop_s = (run_up_s + speed_m_s / study.braking_m_s2) / 2 + _FAULT_S + 1 + confirm_s
    through_s = (table.length_m + study.stated_m + odometry_m(study)) / speed_m_s
    duration_s = enters_s + through_s + 2 * round_s + table.detection_delay_s + study.reaction_s + 2
    duration_s += stop_s if study.after_lost == "reset" else 0
    if duration_s > model.MAX_DURATION_S or start_m - study.train_m - 200 < -model.MAX_APPROACH_M:
        raise InputError(
            f"at {table.kmh:g} km/h a run takes {duration_s:.0f} s, with {-start_m:.0f} m to get up to "
            f"speed; change the speed, the acceleration or the line, for under {model.MAX_DURATION_S} s "
            f"and {model.MAX_APPROACH_M - study.train_m - 200:.0f} m, or use --formula"
        )
    return Timetable(start_m, departs_s, enters_s, duration_s)


def scenario_data(study: Study) -> _Data:
    """Names are replaced, so that none can clash with the follower's."""
    times, table = timetable(study), study.line
    rates = {"acceleration_m_s2": study.acceleration_m_s2, "braking_m_s2": study.braking_m_s2}
    consists = [
        {"name": f"C{number}", **consist.model_dump(include={"length_m", "tolerance_m", "units"}), **rates}
        for number, consist in enumerate(study.consists, 1)
    ]
    consists[0]["at_m"] = times.start_m
    consists.append(
        {"name": "Follower", "length_m": 20, "units": 1, "at_m": times.start_m - study.train_m - 100}
    )
    # The follower gets its route only when the trackside knows of the leader.
    events: list[_Data] = [
        {"at_s": at_s, "do": do, "unit": unit}
        for unit, route_s in (("C1.1", 1), (FOLLOWER, times.departs_s))
        for at_s, do in ((1, "open_desk"), (route_s, "drive"), (route_s, "stop"))
    ]
    events.append({"at_s": times.departs_s, "do": "drive", "unit": "C1.1"})
    if study.after_lost:
        events += _false_lost(
            study, times.enters_s + study.stated_m / study.speed_m_s + table.report_period_s
        )
    # No timer may expire merely because a case reports or confirms less often.
    patience_s = 3 * (table.report_period_s + table.confirmation_cycle_s + table.radio_delay_s) + 10
    trackside = study.trackside.model_dump() | {"authority_m": table.length_m + 2 * model.MAX_APPROACH_M}
    trackside |= {"mute_s": patience_s, "wait_integrity_s": patience_s, "session_s": 2 * patience_s}
    trackside["vouched_entry"] = True
    system = study.trackside.system
    return {
        "duration_s": times.duration_s,
        "line": table.model_dump() | {"contact_s": patience_s},
        "trackside": {k: v for k, v in trackside.items() if system in model.SYSTEM_KEYS.get(k, (system,))},
        "settings": study.settings.model_dump(),
        "consist": consists,
        "event": [event for event in events if event["at_s"] <= times.duration_s],
    }


def _false_lost(study: Study, at_s: float) -> list[_Data]:
    coupler = {"do": "stick_coupler", "consist": f"C{len(study.consists)}", "end": 2}
    fault_s = _FAULT_S + study.settings.ocn_cycle_ms / 1000
    events = [
        {"at_s": at_s, "reads": "closed", **coupler},
        {"at_s": at_s + fault_s, "reads": "open", **coupler},
    ]
    if study.after_lost == "reset":
        stands_s = at_s + fault_s + study.speed_m_s / study.braking_m_s2 + 1
        confirmed_s = stands_s + Limits(study.settings).confirm_ms(study.units - 1) / 1000
        orders = ((at_s + fault_s, "stop"), (stands_s, "reset"), (confirmed_s, "drive"))
        events += [{"at_s": time_s, "do": do, "unit": "C1.1"} for time_s, do in orders]
    return events


def measured_s(study: Study) -> float:
    """Infinite where the line behind the leader stays blocked."""
    played = run(build_line_scenario(scenario_data(study), "headway"), instant_oti=study.instant_oti)
    if not played.verdict.passed:
        raise RuntimeError(f"a headway run broke a rule: {played.verdict.violations[0]}")
    enters_s, speed_m_s, margin_m = _enters_s(played), study.speed_m_s, study.margin_m
    last_m = study.line.length_m - margin_m
    ends = [
        (g.t_ms / 1000, g.authority.end_m)
        for g in played.journal.grants
        if g.unit == FOLLOWER and g.authority
    ]
    if not ends or ends[-1][1] < last_m:
        return math.inf
    return max(
        t_s - enters_s - (max(before_m, -margin_m) - approach_m(study)) / speed_m_s
        for (_, before_m), (t_s, end_m) in pairwise(ends)
        if before_m < last_m and end_m > max(before_m, -margin_m)
    )


def _enters_s(played: LineRun) -> float:
    """When the leader's front passes the line's start, at full speed."""
    for (from_ms, from_m), (to_ms, to_m) in pairwise(played.rakes[0].trace):
        if from_m < 0 <= to_m:
            return (from_ms + (to_ms - from_ms) * -from_m / (to_m - from_m)) / 1000
    raise InputError(
        "the train never gets an authority; give it a length and settings that its OTI can confirm"
    )

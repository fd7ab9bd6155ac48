"""The worst case of the headway at a steady speed. docs/reference/headway.md derives it."""

from oti_host._trackside.headway.study import Study
from oti_host._trackside.line import Line
from oti_host._trackside.loop.model import DETECTION, HTD
from oti_host._trackside.loop.vehicles import STEP_S

_ROUNDING_M = 1  # of L_TRAININT


def odometry_m(study: Study) -> float:
    """How far a safe front end can lie from the true one: the error, and the doubt on top of it."""
    line, share = study.line, study.line.odometry_percent / 100
    return 2 * line.odometry_m + line.balise_spacing_m * share * (1 + (1 + share) / (1 - share))


def approach_m(study: Study) -> float:
    """The authority that a follower needs beyond its true front end, so as not to brake."""
    speed_m_s = study.speed_m_s
    return speed_m_s**2 / (2 * study.braking_m_s2) + speed_m_s * 2 * STEP_S + odometry_m(study)


def worst_case_s(study: Study) -> float | None:
    """None after a false Lost, where only the closed loop gives a figure."""
    if study.after_lost:
        return None
    table, system, speed_m_s = study.line, study.trackside.system, study.speed_m_s
    # How far the leader's front is past a place when the follower learns that the place is free.
    detected_s = table.detection_delay_s + table.radio_delay_s + STEP_S
    proof_s = study.reaction_s + study.settings.evc_cycle_ms / 1000 + table.confirmation_cycle_s + STEP_S
    confirmed_s = proof_s + table.report_period_s + 2 * table.radio_delay_s
    by_detection_m = study.train_m + speed_m_s * detected_s
    by_report_m = study.stated_m + odometry_m(study) + _ROUNDING_M + speed_m_s * confirmed_s

    line = Line(table.sections_m)
    if system == DETECTION:
        blocked_m = max(ttd.end_m - ttd.start_m for ttd in line.ttd) + by_detection_m
    elif system == HTD:
        blocked_m = max(
            min(vss.end_m + by_report_m, line.ttd[ttd].end_m + by_detection_m) - vss.start_m
            for vss, ttd in zip(line.vss, line.ttd_of, strict=True)
        )
    else:  # its train detection waits for a report too, and is left out of the worst case
        block_m = max(vss.end_m - vss.start_m for vss in line.vss) if system.startswith("fvb") else 0
        blocked_m = block_m + by_report_m
    return (approach_m(study) + study.margin_m + blocked_m) / speed_m_s

"""A run on a line as JSON: the bench's own result, and the key `line`."""

from dataclasses import asdict
from typing import Any

from oti_host._bench import results
from oti_host._trackside.loop.journal import Grant, Report
from oti_host._trackside.loop.run import LineRun
from oti_host._trackside.loop.vehicles import Rake


def as_json(run: LineRun) -> dict[str, Any]:
    journal, line = run.journal, run.line
    result = results.as_json(run.recording, run.verdict)
    result["line"] = {
        "system": run.scenario.trackside.system,
        "length_m": line.length_m,
        "ttd": [asdict(section) for section in line.ttd],
        "vss": [asdict(section) for section in line.vss],
        "track": [_rounded(asdict(change)) for change in journal.changes],
        "reports": [_report(report) for report in journal.reports],
        "authorities": [_grant(grant) for grant in journal.grants],
        "notes": [asdict(note) for note in journal.notes],
        "trains": [_rake(rake) for rake in run.rakes],
    }
    return result


def _rounded(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: round(value, 2) if isinstance(value, float) else value for key, value in entry.items()}


def _report(report: Report) -> dict[str, Any]:
    position = report.position
    return _rounded(
        {
            "t_ms": report.t_ms,
            "unit": report.unit,
            "message_136": report.message_136.hex(),
            "q_integrity": int(report.fields.q_integrity),
            "l_trainint": report.fields.l_trainint,
            "mode": report.fields.m_mode.name,
            "speed_kmh": position.speed_kmh,
            "min_front_m": position.min_front_m,
            "max_front_m": position.max_front_m,
            "confirmed_rear_m": position.confirmed_rear_m,
        }
    )


def _grant(grant: Grant) -> dict[str, Any]:
    keys = ("end_m", "on_sight_from_m", "on_sight_to_m")
    return _rounded(
        {"t_ms": grant.t_ms, "unit": grant.unit} | {k: getattr(grant.authority, k, None) for k in keys}
    )


def _rake(rake: Rake) -> dict[str, Any]:
    return {
        "consists": list(rake.consists),
        "length_m": round(rake.length_m, 3),
        "t_ms": [t_ms for t_ms, _ in rake.trace],
        "at_m": [round(high_m, 2) for _, high_m in rake.trace],
    }

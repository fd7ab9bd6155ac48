"""The campaigns with a trackside: no track may be freed under a vehicle."""

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from oti_host._bench.campaign.kind import Campaign, Figures, Finding, Outcome
from oti_host._formats.errors import InputError
from oti_host._trackside.interface import State
from oti_host._trackside.loop.generate import generate
from oti_host._trackside.loop.load import as_data, build_line_scenario, dump_line_scenario
from oti_host._trackside.loop.model import HTD, MOVING_BLOCK, LineScenario
from oti_host._trackside.loop.run import LineRun, run

_Data = dict[str, Any]
_SYSTEMS = {"htd": (HTD,), "moving-block": MOVING_BLOCK}
# Track that these free is freed on the OTI's word alone.
_ON_CONFIRMATION = (
    "HTD #6B",
    "X2Rail-5 REQ-TrainLoc-8",
    "X2Rail-5 REQ-TrackStatus-9",
    "X2Rail-5 REQ-RecoveryMgmt-3",
)
_RULE = "rule "


class LineCampaign(Campaign[LineScenario]):
    def __init__(self, name: str) -> None:
        self.name = name

    def generate(self, chance: random.Random) -> LineScenario:
        return generate(chance, _SYSTEMS[self.name])

    def examine(self, case: LineScenario) -> Outcome:
        played = run(case)
        findings = [
            Finding(each.rule.value, each.text, each.unit, each.t_ms) for each in played.verdict.violations
        ]
        return Outcome(findings, _figures(played))

    def simpler(self, case: LineScenario) -> Iterator[LineScenario]:
        data = as_data(case)
        for change in _steps(data):
            with suppress(InputError):
                yield build_line_scenario(data | change)

    def dump(self, case: LineScenario, title: str, description: str) -> str:
        base = case.base.model_copy(update={"title": title, "description": description})
        return dump_line_scenario(replace(case, base=base))

    def summary(self, figures: Figures) -> dict[str, Any]:
        counts = dict(sorted(figures.counts.items()))
        rules = {key.removeprefix(_RULE): counts.pop(key) for key in list(counts) if key.startswith(_RULE)}
        return counts | {"changes_by_rule": rules}


def _figures(played: LineRun) -> Figures:
    """They show that the runs did what they are there for."""
    figures, events, journal = Figures(), played.recording.scenario.events, played.journal
    counts = figures.counts
    counts["separations"] = sum(event.do in ("uncouple", "break_consist") for event in events)
    counts["joins"] = sum(event.do == "couple" for event in events)
    counts["radio_failures"] = sum(order.do == "cut_radio" for order in played.scenario.orders)
    counts["position_reports"] = len(journal.reports)
    counts["trains_that_left_the_line"] = sum(note.what == "left_line" for note in journal.notes)
    counts["metres_run"] = round(
        sum(
            abs(b[1] - a[1])
            for rake in played.rakes
            for a, b in zip(rake.trace, rake.trace[1:], strict=False)
        )
    )
    counts["freed_on_a_confirmation"] = sum(
        change.state is State.FREE and change.cause in _ON_CONFIRMATION for change in journal.changes
    )
    counts.update(_RULE + change.cause for change in journal.changes)
    return figures


def _steps(data: _Data) -> Iterator[_Data]:
    events, consists = data["event"], data["consist"]
    whole_s = math.ceil(data["duration_s"])
    for end_s in sorted({whole_s // 2, 3 * whole_s // 4, whole_s - 5}):
        yield {"duration_s": end_s, "event": [event for event in events if event["at_s"] <= end_s]}
    starts = [number for number, consist in enumerate(consists) if "at_m" in consist]
    for first, last in zip(starts, (*starts[1:], None), strict=True):
        gone = {consist["name"] + end for consist in consists[first:last] for end in ("", ".1", ".2")}
        yield {
            "consist": [consist for consist in consists if consist["name"] not in gone],
            "event": [event for event in events if gone.isdisjoint(event.values())],
        }
    for number in reversed(range(len(events))):
        yield {"event": events[:number] + events[number + 1 :]}
    for table in ("line", "trackside"):
        # The timers stay: they are what keeps a case within the assumptions.
        for key in sorted(data[table].keys() - {"sections_m", "system", "contact_s", "session_s", "kmh"}):
            yield {table: {other: value for other, value in data[table].items() if other != key}}

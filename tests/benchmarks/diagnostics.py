"""Plays the campaigns' random stories with and without a flood of alarms. See docs/evidence/freight.md."""

import random
import sys
from collections import Counter

from oti_host._bench.campaign.kind import Figures
from oti_host._bench.campaign.radio_runs import RadioCampaign
from oti_host._bench.campaign.wired_runs import ScenarioCampaign, WiredCampaign
from oti_host._kinds import run
from oti_host._scenario.load import build_scenario
from oti_host._scenario.model import Event, Scenario

CONTACTS = ("door", "fire", "leak", "seal")
RADIO_FIGURES = ("lost", "without_outages", "peak_bits_per_s")


def flooded(scenario: Scenario) -> Scenario:
    """Each unit's four contacts alarm in turn, so that its alarms change about every other second."""
    consists = [
        each.model_copy(update={"sensors": CONTACTS * bool(each.units)}) for each in scenario.consists
    ]
    events = list(scenario.events)
    for unit in (name for consist in consists for name in consist.unit_names):
        for at_s in range(0, int(scenario.duration_s) - 1, 4):
            keys = {"unit": unit, "sensor": CONTACTS[at_s // 4 % 4]}
            events += [
                Event(at_s=at_s, do="raise_alarm", **keys),
                Event(at_s=at_s + 0.1, do="clear_alarm", **keys),
            ]
    events.sort(key=lambda event: event.at_s)
    return scenario.model_copy(update={"consists": tuple(consists), "events": tuple(events)})


def compare(campaign: ScenarioCampaign, runs: int) -> tuple[dict[str, Figures], Counter[str]]:
    figures, violations = {"without": Figures(), "with": Figures()}, Counter({"without": 0, "with": 0})
    for seed in range(runs):
        quiet = campaign.generate(random.Random(seed))
        for kind, scenario in (("without", quiet), ("with", flooded(quiet))):
            outcome = campaign.examine(scenario)
            figures[kind].add(outcome.figures)
            violations[kind] += len(outcome.findings)
            for finding in outcome.findings:
                print(f"{campaign.name} seed {seed}, {kind} alarms: {finding.text}")
    print(f"{campaign.name}, {runs} stories: violations {dict(violations)}", flush=True)
    return figures, violations


def delay_s(units: int, alarming: range) -> float:
    """From the contacts' opening until the EVC side has the last of the alarms."""
    at_s = 25 if units > 20 else 5  # the first statuses have come by then
    consists = [{"name": f"W{n}", "length_m": 20, "units": 1, "sensors": ["door"]} for n in range(units)]
    events = [{"at_s": at_s, "do": "raise_alarm", "unit": f"W{n}.1", "sensor": "door"} for n in alarming]
    events.append({"at_s": 1, "do": "open_desk", "unit": "W0.1"})
    recording = run(
        build_scenario({"duration_s": at_s + 8 + len(alarming) / 5, "consist": consists, "event": events})
    )
    times_ms = [c.t_ms for c in recording.evcs["W0.1"].diagnostics.changes if c.event == "alarm"]
    assert len(times_ms) == len(alarming), "an alarm has not arrived"
    return max(times_ms) / 1000 - at_s


def main(runs: int = 200) -> bool:
    _, wired = compare(WiredCampaign(), runs)
    figures, radio = compare(RadioCampaign(), runs)
    for kind, each in figures.items():
        summary = RadioCampaign().summary(each)
        print(f"radio, {kind} alarms:", *(summary[key] for key in RADIO_FIGURES), sep="\n  ", flush=True)
    for units, alarming in ((4, range(3, 4)), (128, range(127, 128)), (128, range(128))):
        print(
            f"{len(alarming)} of {units} units alarm: shown after {delay_s(units, alarming):.1f} s",
            flush=True,
        )
    return bool(wired.total() + radio.total())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

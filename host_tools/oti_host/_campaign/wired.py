"""The campaign for wired trains."""

import random
from collections.abc import Iterator

from oti_host._bench import bench
from oti_host._campaign import shrink
from oti_host._campaign.kind import Campaign, Finding, Outcome
from oti_host._judge import judge
from oti_host._scenario.load import build_scenario, dump_scenario
from oti_host._scenario.model import Scenario


class ScenarioCampaign(Campaign[Scenario]):
    """For every kind whose cases are scenarios."""

    def simpler(self, case: Scenario) -> Iterator[Scenario]:
        return shrink.simpler(case)

    def dump(self, case: Scenario, title: str, description: str) -> str:
        return dump_scenario(case.model_copy(update={"title": title, "description": description}))


class WiredCampaign(ScenarioCampaign):
    name = "wired"

    def generate(self, chance: random.Random) -> Scenario:
        names = "ABCD"[: chance.randint(2, 4)]
        events = [
            {"at_s": chance.random(), "do": "open_desk", "unit": f"{chance.choice(names)}.1"},
            {"at_s": chance.uniform(0, 4), "do": "uncouple", "after": chance.choice(names[:-1])},
        ]
        consists = [{"name": name, "length_m": chance.randint(10, 200)} for name in names]
        return build_scenario({"duration_s": 6, "consist": consists, "event": events})

    def examine(self, case: Scenario) -> Outcome:
        verdict = judge(bench.run(case, keep_bytes=False))
        outcome = Outcome([Finding(v.rule.value, v.text, v.unit, v.t_ms) for v in verdict.violations])
        outcome.figures.counts["separations"] = sum(
            e.do in ("uncouple", "break_consist") for e in case.events
        )
        return outcome

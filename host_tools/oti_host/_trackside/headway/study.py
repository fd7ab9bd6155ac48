"""A headway study: one line, one train at one speed, and the cases that are compared on it."""

import math
from dataclasses import dataclass, replace
from typing import Any

from oti_host._formats.limits import Limits
from oti_host._formats.settings import Settings
from oti_host._scenario.model import Consist
from oti_host._trackside.loop.model import DETECTION, MOVING_BLOCK, LineScenario, LineTable, TracksideTable

D15_1_CYCLE_S = 5.0


@dataclass(frozen=True)
class Study:
    line: LineTable
    trackside: TracksideTable
    settings: Settings
    consists: tuple[Consist, ...]  # from the front
    acceleration_m_s2: float
    braking_m_s2: float
    instant_oti: bool = False
    after_lost: str | None = None  # what the driver does after a false Lost: run_on or reset

    @classmethod
    def of(cls, scenario: LineScenario) -> "Study":
        """With the scenario's first train."""
        placed = [number for number, each in enumerate(scenario.running) if each.at_m is not None]
        count = placed[1] if len(placed) > 1 else None
        return cls(
            scenario.line,
            scenario.trackside,
            scenario.base.settings,
            scenario.base.consists[:count],
            min(each.acceleration_m_s2 for each in scenario.running[:count]),
            min(each.braking_m_s2 for each in scenario.running[:count]),
        )

    @property
    def speed_m_s(self) -> float:
        return self.line.kmh / 3.6

    @property
    def train_m(self) -> float:
        return sum(consist.length_m for consist in self.consists)

    @property
    def stated_m(self) -> int:
        return math.ceil(sum(consist.length_mm + consist.tolerance_mm for consist in self.consists) / 1000)

    @property
    def units(self) -> int:
        return sum(consist.units for consist in self.consists)

    @property
    def reaction_s(self) -> float:
        return 0 if self.instant_oti else Limits(self.settings).silent_ms(self.units - 1) / 1000

    @property
    def margin_m(self) -> float:
        return self.trackside.margin_m if self.trackside.system in MOVING_BLOCK else 0

    def with_line(self, **keys: Any) -> "Study":
        return replace(self, line=self.line.model_copy(update=keys))

    def under(self, system: str) -> "Study":
        return replace(self, trackside=self.trackside.model_copy(update={"system": system}))


@dataclass(frozen=True)
class Case:
    key: str
    label: str
    study: Study


def cases(study: Study) -> list[Case]:
    """The first is the study itself. Plain train detection uses neither reports nor the OTI."""
    period_s = study.line.report_period_s
    shorter_s, longer_s = max(period_s / 2, 0.5), min(period_s * 2, 60)
    own = Case("oti", "With this OTI", study)
    if study.trackside.system == DETECTION:
        return [own]
    return [
        own,
        Case("instant_oti", "An OTI with no reaction time", replace(study, instant_oti=True)),
        Case("d15_1_cycle", "D15.1's 5 s cycle", study.with_line(confirmation_cycle_s=D15_1_CYCLE_S)),
        Case("shorter_period", f"A report every {shorter_s:g} s", study.with_line(report_period_s=shorter_s)),
        Case("longer_period", f"A report every {longer_s:g} s", study.with_line(report_period_s=longer_s)),
        Case("lost_run_on", "One false Lost; run on", replace(study, after_lost="run_on")),
        Case("lost_reset", "One false Lost; stop and reset", replace(study, after_lost="reset")),
    ]

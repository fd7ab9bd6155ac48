"""What a kind of campaign supplies. The runner, the cluster, shrinking and the output serve every kind.

Each kind in `_kinds.py` names its `Campaign`. Instances and cases are pickled to the workers.
"""

import random
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

CaseT = TypeVar("CaseT")


@dataclass(frozen=True)
class Finding:
    """A violation. Shrinking keeps a case for as long as it breaks the same `rule`."""

    rule: str
    text: str
    unit: str = ""
    t_ms: int = 0


@dataclass
class Figures:
    """`counts` add up over the runs, and of `peaks` the highest is kept. Every kind counts `separations`."""

    counts: Counter[str] = field(default_factory=Counter)
    peaks: dict[str, float] = field(default_factory=dict)

    def peak(self, name: str, value: float) -> None:
        self.peaks[name] = max(value, self.peaks.get(name, value))

    def add(self, other: "Figures") -> None:
        self.counts.update(other.counts)
        for name, value in other.peaks.items():
            self.peak(name, value)


@dataclass
class Outcome:
    findings: list[Finding] = field(default_factory=list)
    figures: Figures = field(default_factory=Figures)


class Campaign(ABC, Generic[CaseT]):
    name: str

    @abstractmethod
    def generate(self, chance: random.Random) -> CaseT:
        """One case, from `chance` alone."""

    @abstractmethod
    def examine(self, case: CaseT) -> Outcome:
        """Run a case and judge it."""

    @abstractmethod
    def simpler(self, case: CaseT) -> Iterator[CaseT]:
        """Valid cases that are a step simpler, the boldest first. `shrink.simpler` serves a Scenario."""

    @abstractmethod
    def dump(self, case: CaseT, title: str, description: str) -> str:
        """The scenario file that replays a case."""

    def summary(self, figures: Figures) -> dict[str, Any]:
        """The figures to show besides runs, separations and violations: numbers, or tables of numbers."""
        return dict(sorted({**figures.counts, **figures.peaks}.items()))

    def shortfalls(self, figures: Figures) -> list[Finding]:
        """Violations that only the whole campaign can show, such as a rate."""
        return []

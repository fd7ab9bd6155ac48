"""Shares a campaign's runs among workers. The result depends on the seed alone, never on who ran what."""

import random
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any, TypeVar

from oti_host._bench.campaign.kind import Campaign, CaseT, Figures, Finding, Outcome
from oti_host._bench.campaign.workers import Workers

_Result = TypeVar("_Result")

MAX_FAILED_RUNS = 100  # the earliest are listed; all are counted
_MAX_BATCH = 20
_MAX_TRIALS = 400


@dataclass
class Tally:
    runs: int = 0
    cpu_s: float = 0
    figures: Figures = field(default_factory=Figures)
    rules: Counter[str] = field(default_factory=Counter)  # violations of each
    failed: dict[int, Finding] = field(default_factory=dict)  # each run's first, by its number

    @property
    def violations(self) -> int:
        return self.rules.total()

    def add(self, other: "Tally") -> None:
        self.runs += other.runs
        self.cpu_s += other.cpu_s
        self.figures.add(other.figures)
        self.rules.update(other.rules)
        self.failed = dict(sorted((self.failed | other.failed).items())[:MAX_FAILED_RUNS])


@dataclass(frozen=True)
class Failure:
    run: int
    finding: Finding  # in the shrunk case
    scenario: str


def case_of(campaign: Campaign[CaseT], seed: int, run: int) -> CaseT:
    return campaign.generate(random.Random(f"{campaign.name} {seed} {run}"))


def examine(campaign: Campaign[CaseT], case: CaseT) -> Outcome:
    """A case that stops the bench or the judge has not passed, and is worth shrinking like any other."""
    try:
        return campaign.examine(case)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        return Outcome([Finding("bench_error", f"{error!r} in {where.name}, line {where.lineno}")])


def run_batch(campaign: Campaign[Any], seed: int, runs: range) -> Tally:
    tally, began_s = Tally(len(runs)), time.thread_time()
    for run in runs:
        outcome = examine(campaign, case_of(campaign, seed, run))
        tally.figures.add(outcome.figures)
        tally.rules.update(finding.rule for finding in outcome.findings)
        if outcome.findings:
            tally.failed[run] = outcome.findings[0]
    tally.cpu_s = time.thread_time() - began_s
    return tally


def shrink(campaign: Campaign[Any], seed: int, run: int, finding: Finding) -> Failure:
    """Take simpler cases that break the same rule, until none does."""
    case, trials, skip, gained = case_of(campaign, seed, run), 0, 0, False
    while trials < _MAX_TRIALS:
        for index, candidate in enumerate(campaign.simpler(case)):
            # Steps that have just failed wait for the next round.
            if index >= skip and trials < _MAX_TRIALS:
                trials += 1
                if same := [f for f in examine(campaign, candidate).findings if f.rule == finding.rule]:
                    case, finding, skip, gained = candidate, same[0], index, True
                    break
        else:
            if not gained:
                break
            skip, gained = 0, False
    title = f"Run {run} of the {campaign.name} campaign with seed {seed}, shrunk"
    return Failure(run, finding, campaign.dump(case, title, f"Rule {finding.rule}: {finding.text}"))


def run_all(campaign: Campaign[Any], seed: int, runs: int, workers: Workers) -> Iterator[Tally]:
    """A tally for each batch, as it ends."""
    size = max(1, min(_MAX_BATCH, runs // (4 * workers.slots)))
    batches = (range(first, min(first + size, runs + 1)) for first in range(1, runs + 1, size))
    return _as_done(workers, run_batch, ((campaign, seed, batch) for batch in batches))


def worth_shrinking(tally: Tally, limit: int) -> list[int]:
    """The first run to break each rule, then the second, and so on."""
    seen: Counter[str] = Counter()
    ranked = []
    for run, finding in tally.failed.items():
        ranked.append((seen[finding.rule], run))
        seen[finding.rule] += 1
    return [run for _, run in sorted(ranked)[:limit]]


def shrink_all(
    campaign: Campaign[Any], seed: int, failed: dict[int, Finding], workers: Workers
) -> Iterator[Failure]:
    return _as_done(workers, shrink, ((campaign, seed, run, finding) for run, finding in failed.items()))


def _as_done(
    workers: Workers, task: Callable[..., _Result], calls: Iterable[tuple[Any, ...]]
) -> Iterator[_Result]:
    """Few tasks wait at a time, so memory does not grow with the campaign and Ctrl-C is quick."""
    if workers.executor is None:
        yield from (task(*arguments) for arguments in calls)
        return
    pending: set[Future[_Result]] = set()
    for arguments in calls:
        pending.add(workers.executor.submit(task, *arguments))
        if len(pending) > 2 * workers.slots:
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    while pending:
        done, pending = wait(pending, return_when=FIRST_COMPLETED)
        yield from (future.result() for future in done)

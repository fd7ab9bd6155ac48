"""The two rules that read the logs. A log can accuse a unit, and never excuses one."""

from collections.abc import Iterator, Mapping, Sequence

from oti_host._bench.judge import liveness
from oti_host._bench.judge.case import Case
from oti_host._bench.judge.history import History
from oti_host._bench.judge.spans import span
from oti_host._bench.judge.verdict import Rule, Violation
from oti_host._evc.codes import LOST
from oti_host._scenario.model import Scenario

Log = Sequence[tuple[float, str]]

_EVENT = 5  # the word of a log line that names its event


def crashes(logs: Mapping[str, Log]) -> Iterator[Violation]:
    for unit, log in logs.items():
        for t_ms, line in log:
            if " crash " in line and (words := line.split())[_EVENT] == "crash":
                yield Violation(Rule.CRASH, unit, round(t_ms), f"the firmware crashed: {words[_EVENT + 1]}")
                break


def names_twins(case: Case, scenario: Scenario, log: Log) -> None:
    """A duplicate identifier must be in the master's log by when, without it, Confirmed would be due."""
    if not any(obstacle.rule is Rule.IDENTIFIER for obstacle in case.truth.obstacles):
        return
    consists = tuple(consist.model_copy(update={"ids": None}) for consist in scenario.consists)
    sound = Case(
        History(scenario.model_copy(update={"consists": consists}), case.history.unseen),
        case.unit,
        case.said,
        case.run,
    )
    for inauguration in (each for each in sound.inaugurations if each.certain):
        for train in (each for each in case.truth.compositions if each.twins):
            ready = liveness.ready(sound, inauguration, train).held_for(case.limits.confirm_ms(train.hops))
            named = (
                t_ms
                for t_ms, line in log
                if t_ms >= inauguration.asked_ms
                and " why=duplicate_id " in line
                and any(f" id={oti_id} " in line for oti_id in train.twins)
            )
            unnamed = ready & span(inauguration.settled_ms, next(named, inauguration.end_ms))
            text = f"the log does not name the duplicate identifier {' or '.join(train.twins)}"
            case.forbid(unnamed - case.said.pins(LOST), Rule.IDENTIFIER, text)

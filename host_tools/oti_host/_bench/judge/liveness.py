"""When Confirmed is owed. Nothing is owed while anything disturbs the train."""

from oti_host._bench.judge.case import Case, Inauguration
from oti_host._bench.judge.layout import Composition
from oti_host._bench.judge.spans import Spans, span
from oti_host._bench.judge.verdict import Kind, Rule
from oti_host._evc.codes import CONFIRMED, LOST


def check(case: Case) -> None:
    for inauguration in case.inaugurations:
        if inauguration.certain:
            _comes(case, inauguration)
        if train := inauguration.train:
            healthy = case.truth.compositions[train] - case.truth.disturbed
            owed = healthy.held_for(case.recovery_ms(train.hops))
            owed &= span(inauguration.confirmed_ms, inauguration.end_ms) & case.said.heard
            # Whether a Lost has a reason is another rule's question.
            missing = owed - case.said.telegram(CONFIRMED) - case.said.telegram(LOST)
            case.forbid(
                missing, Rule.SILENCE, f"not Confirmed although the train ({train}) is whole and quiet"
            )


def ready(case: Case, inauguration: Inauguration, train: Composition) -> Spans:
    """When nothing stands in the way of inaugurating this train."""
    history, limits, truth, asked_ms = case.history, case.limits, case.truth, inauguration.asked_ms
    begin_ms = case.begin_ms(inauguration)
    # After a restart, a split or a join, this inauguration may rightly confirm nothing.
    on_ms = history.powered(case.place).first(asked_ms)
    sign_ms = truth.signs.first(asked_ms - limits.lost_ms(truth.max_hops))
    end_ms = min(inauguration.end_ms, history.off(case.place).first(on_ms), sign_ms)
    # The run's own start leaves no echo.
    echo = (truth.disturbed | ~truth.compositions[train]) & span(limits.start_ms)
    return span(begin_ms, end_ms) - echo.lingering(case.calm_ms(train.hops))


def _comes(case: Case, inauguration: Inauguration) -> None:
    confirmed, asked_ms = case.said.telegram(CONFIRMED), inauguration.asked_ms
    for train in case.truth.compositions:
        limit_ms, clear = case.limits.confirm_ms(train.hops), ready(case, inauguration, train)
        late = clear.held_for(limit_ms + 0.5) & span(inauguration.settled_ms, inauguration.confirmed_ms)
        text = f"not Confirmed {limit_ms} ms after the train ({train}) could be inaugurated"
        case.forbid((late & case.said.heard) - case.said.telegram(LOST), Rule.REACTION, text)
        if train == inauguration.train and (answer := confirmed.around(inauguration.confirmed_ms)):
            quiet = clear.around(max(answer[0], clear.first()))
            if quiet and answer[0] > asked_ms:
                case.time(Kind.CONFIRM, asked_ms, answer[0], quiet[0] - asked_ms + limit_ms)

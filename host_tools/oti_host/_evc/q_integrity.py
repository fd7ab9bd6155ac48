"""Q_INTEGRITY, the integrity status in a position report (SUBSET-026 v4.0.0, 3.6.5.2).

The OTI tells the EVC how things stand; Q_INTEGRITY is what the next position report will tell the
trackside. So a confirmation stays until a report has carried it, and is then used up.
"""

from collections.abc import Container
from enum import Enum, IntEnum


class Q(IntEnum):
    NO_INFORMATION = 0
    EXTERNAL = 1
    DRIVER = 2
    LOST = 3

    @property
    def is_confirmation(self) -> bool:
        return self in (Q.EXTERNAL, Q.DRIVER)


class Condition(Enum):
    # At standstill, with train data valid and acknowledged.
    DRIVER_CONFIRMS = "a"
    # With train data valid, acknowledged and unchanged, the position valid and no reverse movement, all
    # since the train was last known whole (T0).
    OTI_CONFIRMS = "b"
    # With valid train data available since the last loss.
    OTI_REPORTS_LOST = "c"
    # A position report has carried the confirmation.
    REPORTED = "d"
    # The OTI reports Unknown, or train data become invalid.
    LOSS_WITHDRAWN = "e"
    # The length changes or awaits validation, the train reverses, or the confirmed length leaves its range.
    CONFIRMATION_VOID = "f"


# From each state, the transitions in order of priority.
TRANSITIONS: dict[Q, tuple[tuple[Condition, Q], ...]] = {
    Q.NO_INFORMATION: (
        (Condition.DRIVER_CONFIRMS, Q.DRIVER),
        (Condition.OTI_REPORTS_LOST, Q.LOST),
        (Condition.OTI_CONFIRMS, Q.EXTERNAL),
    ),
    Q.DRIVER: ((Condition.REPORTED, Q.NO_INFORMATION),),
    Q.EXTERNAL: (
        (Condition.OTI_REPORTS_LOST, Q.LOST),
        (Condition.DRIVER_CONFIRMS, Q.DRIVER),
        (Condition.REPORTED, Q.NO_INFORMATION),
        (Condition.CONFIRMATION_VOID, Q.NO_INFORMATION),
    ),
    Q.LOST: (
        (Condition.DRIVER_CONFIRMS, Q.DRIVER),
        (Condition.OTI_CONFIRMS, Q.EXTERNAL),
        (Condition.LOSS_WITHDRAWN, Q.NO_INFORMATION),
    ),
}


def next_state(state: Q, conditions: Container[Condition]) -> Q:
    for condition, target in TRANSITIONS[state]:
        if condition in conditions:
            return target
    return state

"""Which trains a hybrid trackside may not treat as integer, by what they have told it (HTD 3.5.1.3 a to c).

The monitor keeps this apart from the trackside's own status of a train, which is what it judges.
"""

from dataclasses import dataclass

from oti_host._evc.q_integrity import Q
from oti_host._trackside.loop.channel import Uplink
from oti_host._trackside.loop.journal import Report


@dataclass(slots=True)
class _Told:
    session: int
    length_m: int | None = None
    confirmed_ms: int = 0
    doubt: str = "has not confirmed its integrity"


class Doubts:
    def __init__(self, wait_integrity_s: float) -> None:
        self._wait_ms = 1000 * wait_integrity_s
        self._told: dict[str, _Told] = {}

    def hear(self, message: Uplink, report: Report) -> None:
        told = self._told.get(report.unit)
        if not told or told.session != message.session:
            told = self._told[report.unit] = _Told(message.session)
        if message.length_m not in (None, told.length_m):
            told.length_m, told.doubt = message.length_m, "has not confirmed its new length"
        if report.fields.q_integrity.is_confirmation:
            told.confirmed_ms, told.doubt = report.t_ms, ""
        elif report.fields.q_integrity is Q.LOST:
            told.doubt = "has reported a loss of integrity"
        elif not told.doubt and report.t_ms - told.confirmed_ms > self._wait_ms:
            told.doubt = "is overdue with its confirmation"

    def about(self, unit: str) -> str:
        """Why that train is in doubt, or nothing."""
        return self._told[unit].doubt

    def length_m(self, unit: str) -> int:
        """As that train gave it; 0 before it has."""
        return self._told[unit].length_m or 0

"""What the EVC makes of the OTI's reports: its train data, and the conditions that move Q_INTEGRITY.

D3.5 leaves the choice of length to the EVC. This one takes the OTI's, then the driver's, then the stored
one. Train data are valid while the desk is open and there is a length. They outlast the OTI's length, which
goes with Lost, or no loss could ever be reported.

The OTI cannot see a vehicle that has no unit. With `validates_shorter_length`, an OTI length below the
driver's or the stored one therefore confirms nothing until the driver has validated it.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from oti_host._evc import codes
from oti_host._evc.packets import Status
from oti_host._evc.q_integrity import Condition, Q, next_state
from oti_host._formats.bounds import MAX_LENGTH_M


@dataclass(frozen=True)
class TrainData:
    t_ms: int
    q_integrity: int = 0
    length_m: int | None = None
    length_source: str | None = None  # oti, driver or stored
    length_mismatch: bool = False
    awaits_validation: bool = False


@dataclass(frozen=True)
class Surroundings:
    """What a trackside and odometry would tell. The defaults are those of a bench that has neither."""

    acknowledged: bool = True
    position_valid: bool = True
    reversing: bool = False
    length_awaits_validation: bool = False
    confirmed_length_in_range: bool = True


def _checked(length_m: float) -> int:
    if not 0 < length_m <= MAX_LENGTH_M:
        raise ValueError(f"a train length is 1 to {MAX_LENGTH_M} m, not {length_m}")
    return math.ceil(length_m)


class Onboard:
    def __init__(self, reaction_ms: float) -> None:
        """`reaction_ms` is the OTI's worst reaction time: T0 is that much earlier than a telegram."""
        self.changes: list[TrainData] = []
        self.q_integrity = Q.NO_INFORMATION
        self.t0_ms: float | None = None  # of the latest confirmation
        self.confirmed_ms = 0.0  # when it came
        self.desk_open = False
        self.standstill = True
        self.stored_length_m: int | None = None
        self.validates_shorter_length = False
        self._validated: dict[str, int] = {}  # the lengths that the driver saw when validating
        self._reaction_ms = reaction_ms
        self._surroundings = Surroundings()
        self._oti_length_m: int | None = None
        self._oti_length_live = False
        self._driver_length_m: int | None = None
        self._data = TrainData(0)
        # Since when train data, position and direction have been fit for a confirmation.
        self._steady_ms: float | None = None

    def oti_reports(self, t_ms: float, status: Status) -> None:
        self._oti_length_live = status.length_m is not None
        if self.desk_open and self._oti_length_live and status.length_m != self._oti_length_m:
            self._oti_length_m = status.length_m
            self._update(t_ms)
        if status.integrity == codes.CONFIRMED:
            t0_ms = t_ms - self._reaction_ms
            steady = self._steady_ms is not None and self._steady_ms <= t0_ms
            if steady and self._oti_length_live and self._surroundings.acknowledged:
                if self.q_integrity is not Q.EXTERNAL:
                    self._step(t_ms, Condition.OTI_CONFIRMS)
                if self.q_integrity is Q.EXTERNAL:
                    self.t0_ms, self.confirmed_ms = t0_ms, t_ms
        elif status.integrity == codes.UNKNOWN:
            self._step(t_ms, Condition.LOSS_WITHDRAWN)
        elif status.integrity == codes.LOST and self._data.length_m is not None:
            self._step(t_ms, Condition.OTI_REPORTS_LOST)

    def set_desk(self, t_ms: float, is_open: bool) -> None:
        self.desk_open = is_open
        if not is_open:
            self._oti_length_m = self._driver_length_m = None
        self._update(t_ms)

    def enter_length(self, t_ms: float, length_m: float) -> None:
        """The DMI takes an entry only at standstill, with the desk open."""
        entry = _checked(length_m)
        if self.desk_open and self.standstill:
            self._driver_length_m = entry
            if not self._oti_length_live:
                self._oti_length_m = None
            self._update(t_ms)

    def store_length(self, t_ms: float, length_m: float) -> None:
        self.stored_length_m = _checked(length_m)
        self._update(t_ms)

    def validate_length(self, t_ms: float) -> None:
        """At standstill the driver accepts the OTI's length. Any change of a length undoes that."""
        if self.standstill:
            self._validated = self._held()
            self._update(t_ms)

    def driver_confirm(self, t_ms: float) -> None:
        data, around = self._data, self._surroundings
        valid = data.length_m is not None and not data.awaits_validation
        if self.standstill and valid and around.acknowledged and around.position_valid:
            self.t0_ms = self.confirmed_ms = t_ms
            self._step(t_ms, Condition.DRIVER_CONFIRMS)

    def set_surroundings(self, t_ms: float, **facts: bool) -> None:
        """Takes the fields of `Surroundings`."""
        self._surroundings = replace(self._surroundings, **facts)
        self._update(t_ms)

    def position_report(self, t_ms: float) -> Q:
        """Returns the Q_INTEGRITY that a report sent now carries."""
        carried = self.q_integrity
        self._step(t_ms, Condition.REPORTED)
        return carried

    def _held(self) -> dict[str, int]:
        """The lengths by their source, the one that counts first."""
        lengths = {"oti": self._oti_length_m, "driver": self._driver_length_m, "stored": self.stored_length_m}
        return {source: m for source, m in lengths.items() if m is not None and self.desk_open}

    def _update(self, t_ms: float) -> None:
        held = self._held()
        if held != self._validated:
            self._validated = {}
        source = next(iter(held), None)
        length_m = held[source] if source else None
        changed = length_m != self._data.length_m
        around = self._surroundings
        shorter = source == "oti" and held["oti"] < max(held.values())
        awaits = around.length_awaits_validation or (
            self.validates_shorter_length and shorter and not self._validated
        )
        void = around.reversing or awaits or not around.confirmed_length_in_range
        if void or length_m is None or not around.position_valid:
            self._steady_ms = None
        elif changed or self._steady_ms is None:
            self._steady_ms = t_ms
        conditions = []
        if changed or void:
            conditions.append(Condition.CONFIRMATION_VOID)
        if length_m is None:
            conditions.append(Condition.LOSS_WITHDRAWN)
        self.q_integrity = next_state(self.q_integrity, conditions)
        mismatch = source == "oti" and len(set(held.values())) > 1
        self._record(
            t_ms, length_m=length_m, length_source=source, length_mismatch=mismatch, awaits_validation=awaits
        )

    def _step(self, t_ms: float, condition: Condition) -> None:
        state = next_state(self.q_integrity, (condition,))
        if state is not self.q_integrity:
            self.q_integrity = state
            self._record(t_ms)

    def _record(self, t_ms: float, **fields: Any) -> None:
        data = replace(self._data, q_integrity=int(self.q_integrity), **fields)
        if data != self._data:
            self._data = replace(data, t_ms=math.ceil(t_ms))
            self.changes.append(self._data)

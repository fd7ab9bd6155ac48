"""What an infrastructure manager chooses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Enum

from oti_host._formats.errors import InputError
from oti_host._trackside.line import Line

PROPAGATION_MS = 600_000


class Timer(Enum):
    MUTE = "mute"
    WAIT_INTEGRITY = "wait integrity"
    SHADOW_TRAIN = "shadow train"
    DISCONNECT_PROPAGATION = "disconnect propagation"
    GHOST_TRAIN_PROPAGATION = "ghost train propagation"
    INTEGRITY_LOSS_PROPAGATION = "integrity loss propagation"
    SESSION = "session"
    RADIO_HOLE = "radio hole"
    TRAIN_LENGTH_MONITORING = "train length monitoring"
    WAIT_FIRST_CONFIRMATION = "wait first integrity confirmation"


@dataclass(frozen=True, slots=True)
class RadioHole:
    """A VSS without radio cover (D15.1, 7.1.3.1.4 and 7.1.3.1.5)."""

    vss: int  # an index of `line.vss`
    timer_ms: int  # the silence allowed from a report on the approach to the first one beyond the hole
    approach_m: float = 0  # a report from this near starts the timer: line speed times the mute timer


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """A propagation timer of None never expires (4.2.1.4.1)."""

    mute_ms: int = 25_000
    wait_integrity_ms: int = 60_000
    shadow_train_ms: int = 10_000
    disconnect_propagation_ms: int | None = PROPAGATION_MS
    ghost_train_propagation_ms: int | None = 60_000
    integrity_loss_propagation_ms: int | None = PROPAGATION_MS
    # Other values for single places (3.4.2.1.5), by timer and the index of its VSS or TTD.
    local_propagation_ms: Mapping[tuple[Timer, int], int | None] = field(default_factory=dict)
    session_ms: int = 300_000  # of silence, after which a train needs a new session (3.9.1.1)

    report_period_ms: int = 5_000  # caps the extension of the shadow train timer (3.4.1.5.2)
    radio_delay_ms: int = 2_000  # the most that a report has aged when it arrives
    acceleration_m_s2: float = 1.5  # the most that any train can speed up or slow down
    rear_margin_m: float = 0  # the safe rear margin at standstill (4.6.1.2.1)
    authority_m: float = 8_000  # how far ahead an authority may reach

    axle_counters: bool = False  # the variant of 5.2, which needs the input `axle_movement`
    driver_confirmation: bool = False  # accept integrity confirmed by the driver (3.3.3.3)
    vouched_entry: bool = False  # the next areas exclude a shadow behind trains that enter (3.11.1.1)

    # The additions of D15.1.
    reversing: bool = False
    radio_holes: tuple[RadioHole, ...] = ()
    stored_lengths: bool = False
    train_length_monitoring_ms: int = 3_600_000
    wait_first_confirmation_ms: int = 60_000
    far_engines: Mapping[int, int] = field(default_factory=dict)  # the NID_ENGINE at a train's other end

    def check(self, line: Line) -> None:
        numbers = {option.name: getattr(self, option.name) for option in fields(self)}
        for (timer, index), duration_ms in self.local_propagation_ms.items():
            sections = line.ttd if timer is Timer.GHOST_TRAIN_PROPAGATION else line.vss
            if "propagation" not in timer.value or not 0 <= index < len(sections):
                raise InputError(f"HTD options: section {index} has no {timer.value} timer of its own")
            numbers[f"the {timer.value} timer of section {index}"] = duration_ms
        for hole in self.radio_holes:
            if not 0 <= hole.vss < len(line.vss):
                raise InputError(f"HTD options: a radio hole is on VSS index {hole.vss}, off the line")
            numbers[f"timer_ms of radio hole {hole.vss}"] = hole.timer_ms
            numbers[f"approach_m of radio hole {hole.vss}"] = hole.approach_m
        for name, value in numbers.items():
            if isinstance(value, int | float) and not 0 <= value < math.inf:
                raise InputError(f"HTD options: {name} is {value}; give a finite number, 0 or more")
        if not self.acceleration_m_s2:
            raise InputError("HTD options: acceleration_m_s2 is 0; give a positive number")
        if self.session_ms <= self.mute_ms:
            raise InputError("HTD options: session_ms must be longer than mute_ms")

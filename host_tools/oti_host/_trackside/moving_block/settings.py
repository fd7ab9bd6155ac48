"""What a project engineers: the system variant, distances, timers and options."""

import math
from dataclasses import dataclass
from enum import StrEnum

from oti_host._formats.errors import InputError


class Variant(StrEnum):
    """PERFORMINGRAIL D1.1, Table 2: full moving block or fixed virtual blocks, with or without TTD."""

    FMB = "fmb"
    FMB_TTD = "fmb-ttd"
    FVB = "fvb"
    FVB_TTD = "fvb-ttd"

    @property
    def fixed_blocks(self) -> bool:
        return self in (Variant.FVB, Variant.FVB_TTD)

    @property
    def train_detection(self) -> bool:
        return self in (Variant.FMB_TTD, Variant.FVB_TTD)


class Reaction(StrEnum):
    """What a loss of integrity does to the train's own authority (LossTI-3). Each also gives an alert."""

    CONTINUE = "continue"
    HOLD = "hold"  # it is not extended
    STOP = "stop"  # it is withdrawn


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """The document gives no values but for the session timer. A timer of None is not used."""

    variant: Variant = Variant.FMB
    undetected: frozenset[int] = frozenset()  # the indices in `line.ttd` that have no train detection

    margin_m: float = 20  # the L3 Margin, from the end of authority to the danger point
    max_authority_m: float = 10_000
    min_extension_m: float = 0  # a smaller extension is held back, unless it completes the route (MA-4)
    # Shorter than any vehicle. Also the tolerance when lengths are compared (TrackStatus-9 and -19).
    min_unknown_m: float = 5
    # How far L_TRAIN may exceed the real length. The OTI adds up to 20 m of tolerances, which may also
    # be missing from the vehicles, and rounds up.
    length_excess_m: float = 41

    mute_ms: int | None = 30_000
    session_ms: int = 300_000
    integrity_wait_ms: int | None = 30_000
    synchronisation_ms: int = 15_000  # how long a TTD may be occupied with no area in it (TTD-1)
    radio_hole_ms: int = 120_000
    train_data_ms: int | None = 300_000  # SoM-8
    stored_valid_ms: int = 60_000  # TrackInit-2

    accept_driver_confirmation: bool = False  # TrainLoc-9
    first_authority_needs_integrity: bool = False  # MA-9
    on_integrity_loss: Reaction = Reaction.CONTINUE

    def __post_init__(self) -> None:
        for name in self.__slots__:
            value = getattr(self, name)
            if name.endswith(("_m", "_ms")) and value is not None and not 0 <= value < math.inf:
                raise InputError(f"moving block: {name} is {value}, but must be a number from 0 up")
        if self.synchronisation_ms == 0:
            raise InputError("moving block: synchronisation_ms must be greater than 0")
        if self.max_authority_m <= self.margin_m:
            raise InputError("moving block: max_authority_m must be greater than margin_m")
        if self.mute_ms is not None and self.mute_ms >= self.session_ms:
            raise InputError("moving block: mute_ms must be less than session_ms")

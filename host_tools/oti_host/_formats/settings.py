"""A unit's settings as users write them. The defaults and ranges come from the firmware's tables."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from oti.base.settings import MAX_LENGTH_MM, PROFILES, RADIO, TIMERS
from oti_host._formats.fields import Table, Whole, one_of

MAX_STORED_M = MAX_LENGTH_MM // 1000  # the longest length that a unit's configuration can hold


def setting(key: str, per: int = 1) -> Any:
    """The field for a firmware setting. `per` is 1000 where users write metres or seconds."""
    default, lowest, highest = (n / per if n % per else n // per for n in (TIMERS | RADIO)[key])
    return Field(default=default, ge=lowest, le=highest)


class Settings(Table):
    """Every unit's configuration."""

    profile: Annotated[str, one_of(*PROFILES)] = PROFILES[0]
    evc_cycle_ms: Whole = setting("evc_cycle_ms")
    ocn_cycle_ms: Whole = setting("ocn_cycle_ms")
    link_timeout_ms: Whole = setting("link_timeout_ms")
    proof_age_ms: Whole = setting("proof_age_ms")
    hop_allowance_ms: Whole = setting("hop_allowance_ms")
    debounce_ms: Whole = setting("debounce_ms")
    unknown_timeout_ms: Whole = setting("unknown_timeout_ms")
    startup_timeout_ms: Whole = setting("startup_timeout_ms")

    @model_validator(mode="after")
    def _timers_outlast_the_cycle(self) -> Self:
        for key, floor in (("link_timeout_ms", 2 * self.ocn_cycle_ms), ("proof_age_ms", self.ocn_cycle_ms)):
            if getattr(self, key) <= floor:
                raise ValueError(
                    f"{key} = {getattr(self, key)} is too short for ocn_cycle_ms = {self.ocn_cycle_ms}; "
                    f"make it more than {floor}"
                )
        return self


DEFAULTS = Settings()

"""A fleet's data. Attributes are the TOML keys, and each plain value is a CSV column as well.

A new key needs a field here, and a place in `Fleet.units` if the firmware is to read it.
"""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from oti.length import MAX_TOLERANCE_MM
from oti_host._scenario.model import Consist, Flag, Number, Settings, Sil, Whole
from oti_host._unit_config import unit_config

FORMAT_VERSION = 1
MAX_CONSISTS = 5000
# Wide enough for any vehicle or trainset, and narrow enough to catch a length in cm, mm or km.
MIN_LENGTH_M, MAX_LENGTH_M = 3, 1000
SCENARIO_KEYS = ("reversed", "coupled", "powered")


class FleetConsist(Consist):
    """A scenario's consist, with the stricter rules that a real vehicle needs."""

    length_m: Number
    tolerance_m: Number = Field(default=0, ge=0)
    units: Whole = Field(default=2, ge=1, le=2)
    sil: Sil = 0  # a level is claimed only by writing it down

    @model_validator(mode="before")
    @classmethod
    def _one_unit_for_each_id(cls, data: Any) -> Any:
        if isinstance(data, dict) and (ids := data.get("ids")):
            return {"units": min(len(ids), 2) if isinstance(ids, list) else 1, **data}
        return data

    @field_validator("length_m")
    @classmethod
    def _length_is_plausible(cls, length_m: float) -> float:
        if not MIN_LENGTH_M <= length_m <= MAX_LENGTH_M:
            raise ValueError(
                f"is not a plausible length; give the stretched length in metres, "
                f"from {MIN_LENGTH_M} to {MAX_LENGTH_M}"
            )
        return length_m

    @field_validator("tolerance_m")
    @classmethod
    def _tolerance_is_plausible(cls, tolerance_m: float, info: ValidationInfo) -> float:
        limit_m = round(min(info.data.get("length_m", MAX_LENGTH_M) / 5, MAX_TOLERANCE_MM / 1000), 6)
        if tolerance_m > limit_m:
            raise ValueError(
                f"is not a plausible tolerance for this length; give metres, at most {limit_m:g}"
            )
        return tolerance_m

    @field_validator(*SCENARIO_KEYS)
    @classmethod
    def _is_not_about_a_train(cls, value: bool) -> bool:
        raise ValueError("describes a train in a scenario, and a unit does not store it; remove the key")


@dataclass(frozen=True)
class FleetUnit:
    name: str
    oti_id: str
    consist: FleetConsist
    config: bytes


class Fleet(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    version: Whole = Field(default=FORMAT_VERSION)
    title: str = ""
    diagnostics: Flag = False
    settings: Settings = Settings()
    consist: tuple[FleetConsist, ...] = Field(max_length=MAX_CONSISTS)

    @field_validator("version")
    @classmethod
    def _is_readable(cls, version: int) -> int:
        if version == FORMAT_VERSION:
            return version
        raise ValueError(f"is not a fleet format that this release reads ({FORMAT_VERSION}); update oti")

    def units(self) -> list[FleetUnit]:
        """Both units of a consist come from one entry, so they cannot disagree about it."""
        settings = self.settings.model_dump()
        diagnostics = self.diagnostics or any(consist.sensors for consist in self.consist)
        units = []
        for consist in self.consist:
            shared = {key: getattr(consist, key) for key in ("units", "length_mm", "tolerance_mm", "sil")}
            for end, (name, oti_id) in enumerate(zip(consist.unit_names, consist.ids or (), strict=True), 1):
                config = unit_config(
                    oti_id=oti_id,
                    consist=consist.name,
                    end=end,
                    settings=settings,
                    sensors=consist.fitted.config() if diagnostics else None,
                    **shared,
                )
                units.append(FleetUnit(name, oti_id, consist, config))
        return units

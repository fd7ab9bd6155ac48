"""Gives each unit of a scenario its identifier and its configuration."""

from itertools import count

from oti_host._scenario.model import Scenario
from oti_host._unit_config import unit_config

_FIRST_ID = 0x02_4F_54_00_00_01  # a locally administered address


def provision(scenario: Scenario) -> dict[str, bytes]:
    taken = {oti_id for consist in scenario.consists for oti_id in consist.ids or ()}
    free = (text for number in count(_FIRST_ID) if (text := number.to_bytes(6).hex(":")) not in taken)
    settings = scenario.settings.model_dump()
    return {
        name: unit_config(
            oti_id=consist.ids[end - 1] if consist.ids else next(free),
            consist=consist.name,
            units=consist.units,
            end=end,
            length_mm=consist.length_mm,
            tolerance_mm=consist.tolerance_mm,
            sil=consist.sil,
            settings=settings,
        )
        for consist in scenario.consists
        for end, name in enumerate(consist.unit_names, 1)
    }

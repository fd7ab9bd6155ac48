"""What a run leaves behind."""

from dataclasses import dataclass

from oti_host._evc.emulator import Evc
from oti_host._scenario.model import Scenario


@dataclass(frozen=True)
class Recording:
    """Each dict is by unit name, and times are ms of bench time."""

    scenario: Scenario
    evcs: dict[str, Evc]
    evc_bytes: dict[str, bytes]
    logs: dict[str, list[tuple[float, str]]]
    pins: dict[str, list[tuple[float, int]]]

"""The rules for the events of diagnostics: sensors that are fitted, and declarations that can be read."""

import math
import re
from decimal import Decimal

from oti_host._evc.diagnostics.composition import Declaration, Vehicle
from oti_host._formats.explain import show, suggest
from oti_host._scenario.model import Event, Scenario
from oti_host._scenario.train import Train

_WITH_LENGTH = re.compile(r"(.+?)\s*:\s*(\d{1,4}(?:\.\d{1,3})?)", re.ASCII)
_MAX_MM = 0xFFFFFFFF


def wrong_now(event: Event, scenario: Scenario, train: Train) -> tuple[str, str] | None:
    if event.consists is not None:
        try:
            declaration(event, scenario)
        except ValueError as error:
            return "consists", str(error)
    if event.sensor is None or event.unit is None:
        return None
    consist = train.units[event.unit].consist
    values = {value.name: value for value in consist.fitted.values}
    kind, names = ("value", [*values]) if event.do == "set_value" else ("contact", [*consist.fitted.contacts])
    if event.sensor not in names:
        fix = suggest(event.sensor, names) if names else f"add one to the sensors of {consist.name}"
        return "sensor", f"{event.unit} has no {kind} {show(event.sensor)}; {fix}"
    if event.value is not None:
        least, most = values[event.sensor].bounds
        if not least <= event.value <= most:
            return "value", f"{show(event.value)} is outside the sensor's range; give {least:g} to {most:g}"
    return None


def declaration(event: Event, scenario: Scenario) -> Declaration | None:
    """What a `declare` event says. None withdraws the last one."""
    known = {consist.name.casefold(): consist for consist in scenario.consists}
    consists = []
    for entry in event.consists or ():
        if found := _WITH_LENGTH.fullmatch(entry):
            consists.append(Vehicle(found[1], math.ceil(Decimal(found[2]) * 1000)))
        elif consist := known.get(entry.casefold()):
            consists.append(Vehicle(consist.name, consist.length_mm, consist.tolerance_mm))
        else:
            raise ValueError(f'there is no consist {show(entry)}; give its length in metres, like "W9:19.9"')
    declared = Declaration(f"of {event.at_s:g} s", tuple(consists))
    if declared.length_mm > _MAX_MM:
        raise ValueError("are too long together; declare a shorter train")
    return declared if consists else None

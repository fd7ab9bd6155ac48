"""Alarms, compositions and verdicts in a driver's words."""

from collections.abc import Sequence

from oti_host._evc.diagnostics.packets import Member

_UNITS = {"c": "°C", "t": "t", "kpa": "kPa", "percent": "%", "v": "V", "g": "g"}
_MAX_NAMES = 6
_VERDICTS = {
    "none": "none",
    "not_heard": "the unit has not taken it yet",
    "waiting": "waits for an inaugurated train to be compared with",
    "agrees": "agrees with the train",
    "other_consists": "does not agree: the train has other consists, or another order",
    "other_length": "does not agree: the train has another length",
    "not_at_standstill": "is taken only at standstill",
    "next_inauguration": "is taken, and counts from the next reset or opening of the desk",
    "measuring": "is in use, and waits for the measurement to agree",
    "contradicted": "gives no length: the measurement contradicts it, or it is too long",
    "other_locomotive": "is not taken: its first consist is not this locomotive",
}


def sensor(name: str, value: float | None = None) -> str:
    """Like "hot axle box", or "cargo temperature 12.5 °C"."""
    stem, _, last = name.rpartition("_")
    unit = "" if stem == "contact" else _UNITS.get(last, "")
    words = (stem if unit else name).replace("_", " ")
    return words if value is None else f"{words} {value:g} {unit}".strip()


def alarm(member: Member, name: str) -> str:
    stem, _, side = name.partition(":")
    if not side:
        return sensor(name)
    if stem not in member.status.values:  # the unit has been given other sensors since
        return f"{side} {sensor(stem)}"
    return f"{side} {sensor(stem)}, now{sensor(stem, member.status.values[stem]).removeprefix(sensor(stem))}"


def place(member: Member) -> str:
    return f"{member.name} (place {member.place})"


def alarm_change(member: Member, name: str, state: str) -> str:
    lead = {"raised": "ALARM", "cleared": "Alarm over", "unknown": "Alarm no longer watched"}[state]
    return f"{lead} at {place(member)}: {alarm(member, name)}"


def trouble(member: Member) -> str:
    alarms = [alarm(member, name) for name in member.status.alarms]
    return f"{place(member)}: {'; '.join(alarms + ['no longer reports'] * (member.state == 'silent'))}"


def composition(names: Sequence[str]) -> str:
    if len(names) <= _MAX_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:3])}, ({len(names) - 4} more), {names[-1]}"


def verdict(word: str, differences: Sequence[str] = ()) -> str:
    return _VERDICTS[word] + (f" ({'; '.join(differences)})" if differences else "")

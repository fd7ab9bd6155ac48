"""Holds an inauguration's length and SIL tag against what they were made from. Gives rules and texts."""

from oti_host._formats.bounds import MAX_TOLERANCE_M, MAX_TOLERANCE_MM
from oti_host._logs.analysis.model import Event, Member, consists

_MAX_RADIO_SIL = 2


def radio_faults(done: Event, declared_m: int) -> list[tuple[str, str]]:
    faults = []
    length_m, sil = done.number("length_m") or 0, done.number("sil") or 0
    if not 0 <= length_m - declared_m <= MAX_TOLERANCE_M:
        faults.append(("length", f"The length is {length_m} m, but {declared_m} m are declared"))
    if sil > _MAX_RADIO_SIL:
        faults.append(("sil_tag", f"The SIL tag is {sil}, but a radio train's is at most {_MAX_RADIO_SIL}"))
    return faults


def wired_faults(done: Event, members: tuple[Member, ...]) -> list[tuple[str, str]]:
    faults = []
    if len({member.oti_id for member in members}) < len(members):
        faults.append(("identifier", "A train was inaugurated in which two units have one identifier"))
    names_tell_consists = len({member.unit for member in members}) == len(members)
    if names_tell_consists and not any(None in member for member in members):
        firsts = [group[0] for group in consists(members)]
        tolerance_mm = sum(member.tolerance_mm or 0 for member in firsts)
        total_m = -(-(sum(member.length_mm or 0 for member in firsts) + tolerance_mm) // 1000)
        length_m, sil, lowest = done.number("length_m"), done.number("sil"), min(m.sil or 0 for m in firsts)
        if length_m != total_m:
            faults.append(("length", f"The length is {length_m} m, but its consists sum to {total_m} m"))
        if tolerance_mm > MAX_TOLERANCE_MM:
            faults.append(("length", f"A length was given with tolerances of {tolerance_mm} mm, over 20 m"))
        if sil != lowest:
            faults.append(("sil_tag", f"The SIL tag is {sil}, but the lowest of its consists is {lowest}"))
    return faults

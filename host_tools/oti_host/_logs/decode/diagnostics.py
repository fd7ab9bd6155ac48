"""The diagnostics' frames and packets. See docs/reference/diagnostics-protocol.md."""

from oti_host._evc.diagnostics import packets
from oti_host._logs.decode.frame import Frame


def add_status(frame: Frame, status: packets.Status) -> None:
    frame.add("contacts", ",".join(status.contacts) or None)
    frame.add("alarms", ",".join(status.alarms) or None)
    for name, value in status.values.items():
        frame.add(name, f"{value:.1f}")


def ask(frame: Frame, position: int, number: int, rest: bytes) -> None:
    frame.add("position", position, "hops from the master")
    frame.add("page", number, "of the unit's identity" if number else "the unit's status")


def page(frame: Frame, position: int, number: int, content: bytes, rest: bytes) -> None:
    ask(frame, position, number, rest)
    if number:
        frame.add("content", content.hex(" "))
    else:
        add_status(frame, packets.decode_status(content[:-2]))
        frame.add("id_ends", content[-2:].hex(":"))


def request(frame: Frame, payload: bytes) -> None:
    if len(payload) != packets.REQUEST.size or payload[0] != packets.VERSION:
        frame.problems.append(f"it is not the {packets.REQUEST.size} bytes of version {packets.VERSION}")
        return
    _, serial, *codes, length_mm, tolerance_mm = packets.REQUEST.unpack(payload)
    frame.add("serial", f"{serial:08x}", "" if serial else "nothing is declared")
    if serial:
        for name, code in zip(("order", "reverse_order", "leading_consist"), codes, strict=True):
            frame.add(name, f"0x{code:08X}")
        frame.add("length_mm", length_mm)
        frame.add("tolerance_mm", tolerance_mm)


def report(frame: Frame, payload: bytes) -> None:
    try:
        said = packets.decode_report(payload)
    except ValueError as error:
        frame.problems.append(str(error))
        return
    frame.add("train", said.number, "by radio" if said.by_radio else "wired")
    frame.add("units", said.units, "" if said.units else "no train is inaugurated")
    frame.add("serial", f"{said.serial:08x}", "" if said.serial else "nothing is declared")
    frame.add("verdict", said.verdict)
    if member := said.member:
        frame.add("place", member.place, "1 is the head")
        if identity := member.identity:
            frame.add("unit", identity.unit)
            frame.add("id", identity.oti_id)
            frame.add("length_mm", identity.length_mm)
            frame.add("tolerance_mm", identity.tolerance_mm)
        frame.add("state", member.state)
        add_status(frame, member.status)

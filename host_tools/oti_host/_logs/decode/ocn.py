"""The frames on an OCN link, as docs/reference/ocn-protocol.md lays them out."""

import struct
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from oti_host._evc.sdt import sc32
from oti_host._formats.bounds import MAX_UNITS
from oti_host._logs.decode import diagnostics
from oti_host._logs.decode.frame import Frame, Sequence, runs, set_bits

_VERSION = 1
_SEED = sc32(b"OTI-OCN", 0xFFFFFFFF)
_HEAD = struct.Struct(">B6sH")
_SMALLEST = _HEAD.size + 4
_LARGEST = 159
_NO_TOKEN = 1 << 30
_HAS_LOOP = 1 << 31
_STEP_MS = 16
_FLAGS = ("OTI-I fault", "OTI-L fault", "evidence", "doubt", "toward the head", "inaugurated")
_CAUSES = """starting split join oti_i_fault oti_l_fault link_silent neighbour_at_open_coupler contact_fault
second_master too_many_units duplicate_id reflection wrong_version loop_at_open_coupler noise_at_open_coupler
contact_distrusted loop_distrusted"""


def _name(data: bytes) -> str:
    return unquote(data.decode("ascii", "backslashreplace"))


def _hello(frame: Frame, token: int, echo: int, up: int, rest: bytes) -> None:
    frame.add("token", f"0x{token:08X}")
    if token & _HAS_LOOP:
        frame.add("loop", "yes", "the token's top bit: the sender's couplers have one")
    frame.add("echo", f"0x{echo:08X}", "no token heard yet" if echo == _NO_TOKEN else "the neighbour's token")
    frame.add("link", "up" if up else "down", "as the sender sees it")
    frame.add("name", _name(rest))


def _add_flags(frame: Frame, flags: int) -> None:
    words = [_FLAGS[bit] if bit < len(_FLAGS) else f"bit {bit}" for bit in set_bits(flags, 8)]
    frame.add("flags", f"0x{flags:02X}", ", ".join(words))


def _challenge(frame: Frame, flags: int, look_back: int, rest: bytes) -> None:
    _add_flags(frame, flags)
    frame.add("look_back_ms", look_back * _STEP_MS)


def _answer(frame: Frame, flags: int, digest: int, rest: bytes) -> None:
    _add_flags(frame, flags)
    frame.add("digest", f"0x{digest:08X}")
    if len(rest) >= 2:
        frame.add("age_ms", int.from_bytes(rest[:2]) * _STEP_MS, "for how long the end has been free")


def _report(frame: Frame, code: int, where: int, oti_id: bytes, rest: bytes) -> None:
    cause = dict(enumerate(_CAUSES.split())).get(code)
    frame.add("cause", cause or "unknown", f"code {code}")
    if not cause:
        frame.problems.append(f"the cause's code {code} is not known")
    facing = "faces away from the master" if where & 4 else "faces the master"
    frame.add("port", where & 3, facing if where & 3 else "the unit as a whole")
    if where & 8:
        frame.add("goes_on", "yes", "the train goes on beyond this unit")
    frame.add("id", oti_id.hex(":"))
    unit, _, peer = rest.partition(b" ")
    frame.add("unit", _name(unit))
    frame.add("peer", _name(peer) or None)


def _identify(frame: Frame, wanted: bytes, rest: bytes) -> None:
    frame.add("wanted", runs(set_bits(int.from_bytes(wanted, "little"), MAX_UNITS)), "positions")


def _record(frame: Frame, port: int, *values: Any) -> None:
    oti_id, first, second, end, units, sil, length_mm, tolerance_mm, consist = values
    frame.add("port", port + 1, "faces the master")
    frame.add("id", oti_id.hex(":"))
    for name, neighbour in (("neighbour_1", first), ("neighbour_2", second)):
        frame.add(name, neighbour.hex(":") if any(neighbour) else None)
    frame.add("consist", _name(consist))
    numbers = {"end": end, "units": units, "sil": sil, "length_mm": length_mm, "tolerance_mm": tolerance_mm}
    for name, number in numbers.items():
        frame.add(name, number)
    if not (1 <= end <= units <= 2 and sil <= 4 and length_mm and consist):
        frame.problems.append(
            "no configured unit has this consist: look at its name, end, units, sil, length"
        )


# The body's layout, after the nonce and the position that the safety function's frames begin with.
_KINDS: dict[int, tuple[str, str, Callable[..., None]]] = {
    1: ("hello", ">IIB", _hello),
    2: ("challenge", ">BH", _challenge),
    3: ("answer", ">BI", _answer),
    4: ("report", ">BB6s", _report),
    5: ("identify", ">16s", _identify),
    6: ("record", ">B6s6s6sBBBII", _record),
    7: ("ask", ">BB", diagnostics.ask),
    8: ("page", ">BB10s", diagnostics.page),
}
_NONCE = struct.Struct(">HIB")


class OcnDecoder:
    link = "ocn"
    longest = _LARGEST + 1  # with the byte that COBS adds

    def decode(self, content: bytes) -> Frame:
        if not _SMALLEST <= len(content) <= _LARGEST:
            return Frame(problems=[f"it has {len(content)} bytes, and a frame has {_SMALLEST} to {_LARGEST}"])
        tag, sender, sequence = _HEAD.unpack_from(content)
        frame = Frame(sequence=Sequence(sender.hex(":"), sequence, 1 << 16))
        frame.add("version", tag >> 4)
        frame.add("sender", sender.hex(":"))
        frame.add("sequence", sequence)
        body = content[_HEAD.size : -4]
        if tag >> 4 != _VERSION:
            frame.problems.append(f"the protocol's version is {tag >> 4}, and this tool reads {_VERSION}")
        elif tag & 15 in _KINDS:
            _read_body(frame, body, *_KINDS[tag & 15])
        else:
            frame.add("body", body.hex(" "))
            frame.notes.append(f"kind {tag & 15} is not known, and a unit passes over it")
        frame.check_code(content, 0, _SEED)
        return frame


def _read_body(frame: Frame, body: bytes, kind: str, layout: str, read: Callable[..., None]) -> None:
    frame.kind = kind
    start = 0 if kind in ("hello", "ask", "page") else _NONCE.size
    end = start + struct.calcsize(layout)
    if len(body) < end:
        frame.problems.append(f"its body has {len(body)} bytes, and this kind has at least {end}")
        return
    if start:
        boot, number, position = _NONCE.unpack_from(body)
        frame.add("nonce", body[:6].hex(), f"the master's boot {boot}, challenge {number}")
        frame.add("position", position, "hops from the master")
    read(frame, *struct.unpack_from(layout, body, start), body[end:])

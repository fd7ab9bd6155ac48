"""The train position report: message 136 with packet 0 (SUBSET-026 v4.0.0, chapters 7 and 8)."""

from dataclasses import dataclass
from enum import IntEnum

from oti_host._evc.q_integrity import Q

NID_MESSAGE = 136
UNKNOWN_LRBG = 2**24 - 1
UNKNOWN_DISTANCE = 2**15 - 1
STANDSTILL = 127  # a V_TRAIN
LEVEL_2 = 3  # an M_LEVEL
_LEVEL_NTC = 1
_HEADER_BITS = 74


class MessageError(ValueError):
    """The bytes are no message 136, or a value does not fit its field."""


class Side(IntEnum):
    """Q_DIRLRBG, Q_DLRBG and Q_DIRTRAIN: a direction, seen from the LRBG's own."""

    REVERSE = 0
    NOMINAL = 1
    UNKNOWN = 2


class Scale(IntEnum):
    """Q_SCALE"""

    DECIMETRE = 0
    METRE = 1
    TEN_METRES = 2

    def metres(self, steps: int) -> float:
        return steps * int(10**self.value) / 10


class Mode(IntEnum):
    """M_MODE"""

    FS = 0
    OS = 1
    SR = 2
    SH = 3
    UN = 4
    SL = 5
    SB = 6
    TR = 7
    PT = 8
    SF = 9
    IS = 10
    NL = 11
    LS = 12
    SN = 13
    RV = 14
    PS = 15
    AD = 16
    SM = 17


@dataclass(frozen=True, slots=True, kw_only=True)
class PositionReport:
    """The fields as they are sent. The defaults say that the position is unknown."""

    t_train: int  # in steps of 10 ms
    nid_engine: int
    q_scale: Scale = Scale.METRE
    nid_lrbg: int = UNKNOWN_LRBG
    d_lrbg: int = UNKNOWN_DISTANCE  # from the LRBG to the estimated front end
    q_dirlrbg: Side = Side.UNKNOWN  # the way that the train faces
    q_dlrbg: Side = Side.UNKNOWN  # the side of the LRBG that the front end is on
    l_doubtover: int = UNKNOWN_DISTANCE  # from the estimated back to the min safe front end
    l_doubtunder: int = UNKNOWN_DISTANCE  # from the estimated on to the max safe front end
    q_integrity: Q = Q.NO_INFORMATION
    l_trainint: int | None = None  # in metres, never scaled; sent only with a confirmation
    v_train: int = STANDSTILL  # in steps of 5 km/h
    q_dirtrain: Side = Side.UNKNOWN  # the way that the train moves
    m_mode: Mode = Mode.FS
    m_level: int = LEVEL_2


def _packet_fields(integrity: Q, mode_bits: int) -> list[tuple[str, int]]:
    return [
        ("q_scale", 2),
        ("nid_lrbg", 24),
        ("d_lrbg", 15),
        ("q_dirlrbg", 2),
        ("q_dlrbg", 2),
        ("l_doubtover", 15),
        ("l_doubtunder", 15),
        ("q_integrity", 2),
        *([("l_trainint", 15)] if integrity.is_confirmation else []),
        ("v_train", 7),
        ("q_dirtrain", 2),
        ("m_mode", mode_bits),
        ("m_level", 3),
    ]


_CODES: dict[str, type[IntEnum]] = {
    "q_scale": Scale,
    "q_dirlrbg": Side,
    "q_dlrbg": Side,
    "q_integrity": Q,
    "q_dirtrain": Side,
    "m_mode": Mode,
}


def encode(report: PositionReport, *, mode_bits: int = 5) -> bytes:
    """Message 136. Up to system version 2.1, `mode_bits` is 4."""
    if report.q_integrity.is_confirmation != (report.l_trainint is not None):
        raise MessageError("L_TRAININT goes with a confirmation of integrity, and only with one")
    if report.m_level == _LEVEL_NTC:
        raise MessageError("level NTC is not supported")
    packet = _packet_fields(report.q_integrity, mode_bits)
    packet_bits = 8 + 13 + sum(bits for _, bits in packet)
    size, spare_bits = divmod(_HEADER_BITS + packet_bits + 7, 8)
    fields = [
        ("nid_message", 8, NID_MESSAGE),
        ("l_message", 10, size),
        ("t_train", 32, report.t_train),
        ("nid_engine", 24, report.nid_engine),
        ("nid_packet", 8, 0),
        ("l_packet", 13, packet_bits),
        *((name, bits, getattr(report, name)) for name, bits in packet),
        ("padding", 7 - spare_bits, 0),
    ]
    number = 0
    for name, bits, value in fields:
        if not 0 <= value < 1 << bits:
            raise MessageError(f"{name.upper()} is {value}, which does not fit in {bits} bits")
        number = number << bits | value
    return number.to_bytes(size)


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._number = int.from_bytes(data)
        self.left = 8 * len(data)

    def take(self, name: str, bits: int) -> int:
        self.left -= bits
        if self.left < 0:
            raise MessageError(f"the message ends inside {name.upper()}")
        return self._number >> self.left & (1 << bits) - 1

    def expect(self, name: str, bits: int, expected: int) -> None:
        if (value := self.take(name, bits)) != expected:
            raise MessageError(f"{name.upper()} is {value}, not {expected}")


def decode(data: bytes, *, mode_bits: int = 5) -> PositionReport:
    """The inverse of `encode`. Optional packets that follow packet 0 are skipped."""
    message = _Bits(data)
    message.expect("nid_message", 8, NID_MESSAGE)
    message.expect("l_message", 10, len(data))
    values = {"t_train": message.take("t_train", 32), "nid_engine": message.take("nid_engine", 24)}
    packet_start = message.left
    message.expect("nid_packet", 8, 0)
    packet_bits = message.take("l_packet", 13)
    for name, bits in _packet_fields(Q.EXTERNAL, mode_bits):
        if name == "l_trainint" and not Q(values["q_integrity"]).is_confirmation:
            continue
        value = message.take(name, bits)
        try:
            values[name] = _CODES.get(name, int)(value)
        except ValueError:
            raise MessageError(f"{name.upper()} has the spare value {value}") from None
    if values["m_level"] == _LEVEL_NTC:
        raise MessageError("level NTC is not supported")
    if packet_bits != packet_start - message.left:
        raise MessageError(f"L_PACKET is {packet_bits}, not {packet_start - message.left}")
    return PositionReport(**values)  # type: ignore[arg-type]  # _CODES gave each its type

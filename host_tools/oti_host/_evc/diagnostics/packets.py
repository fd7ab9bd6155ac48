"""Packets 17 and 18 of the EVC link, and a unit's status. See docs/reference/diagnostics-protocol.md."""

import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import unquote

from oti_host._formats.bounds import MAX_LABEL, MAX_UNITS
from oti_host._formats.sensors import CONTACTS, VALUES
from oti_host._formats.unit_config import label

VERSION = 1
VERDICTS = (
    *("none", "waiting", "agrees", "other_consists", "other_length", "not_at_standstill"),
    *("next_inauguration", "measuring", "contradicted", "other_locomotive"),
)
STATES = ("no_sensors", "fresh", "silent")
STATUS = struct.Struct(">HBBhh")
REQUEST = struct.Struct(">B6I")
_REPORT = struct.Struct(">BHBBIBBB8s")
_IDENTITY = struct.Struct(">6sBBBII")
MAX_REPORT_SIZE = _REPORT.size + _IDENTITY.size + MAX_LABEL


@dataclass(frozen=True)
class Status:
    """`contacts` are all that are fitted. An alarm is a contact's name, or a value's with :low or :high."""

    contacts: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    values: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Identity:
    """The lengths are those of the unit's consist; a radio train's tail unit has none."""

    oti_id: str
    end: int
    units: int
    sil: int
    length_mm: int
    tolerance_mm: int
    consist: str

    @property
    def unit(self) -> str:
        return f"{self.consist}.{self.end}" if self.length_mm else "the tail unit"


@dataclass(frozen=True)
class Member:
    """`place` is 1 at the head."""

    place: int
    state: str
    status: Status
    identity: Identity | None

    @property
    def name(self) -> str:
        return self.identity.unit if self.identity else "a unit"


@dataclass(frozen=True)
class Report:
    """`number` changes with each inauguration. `serial` and `verdict` are of the declaration."""

    number: int
    by_radio: bool
    units: int
    serial: int
    verdict: str
    member: Member | None


def decode_status(data: bytes) -> Status:
    contact_codes, value_codes, bits, *tenths = STATUS.unpack(data)
    fitted = {index: CONTACTS[code - 1] for index in range(4) if (code := contact_codes >> 4 * index & 15)}
    alarms = [name for index, name in fitted.items() if bits >> index & 1]
    values = {}
    for index in range(2):
        if code := value_codes >> 4 * index & 15:
            name = dict(enumerate(VALUES, 1)).get(code, f"a{index + 1}")
            values[name] = tenths[index] / 10
            sides = enumerate(("low", "high"), 4 + 2 * index)
            alarms += [f"{name}:{side}" for bit, side in sides if bits >> bit & 1]
    return Status(tuple(fitted.values()), tuple(alarms), values)


def decode_report(payload: bytes) -> Report:
    """`payload` is without the code. Raises ValueError with the cause."""
    if payload[:1] != bytes([VERSION]):
        raise ValueError(f"its version is not {VERSION}")
    rest = payload[_REPORT.size :]
    if not _REPORT.size <= len(payload) <= MAX_REPORT_SIZE or 0 < len(rest) <= _IDENTITY.size:
        raise ValueError(f"no such packet has {len(payload)} bytes before its code")
    _, number, by_radio, units, serial, verdict, place, state, status = _REPORT.unpack_from(payload)
    if not (bool(units) <= place <= units <= MAX_UNITS and verdict < len(VERDICTS) and state < len(STATES)):
        raise ValueError("its place, state or verdict is out of range")
    identity = None
    if rest:
        oti_id, end, own_units, sil, length_mm, tolerance_mm = _IDENTITY.unpack_from(rest)
        consist = unquote(rest[_IDENTITY.size :].decode("ascii", "backslashreplace"))
        identity = Identity(oti_id.hex(":"), end, own_units, sil, length_mm, tolerance_mm, consist)
    member = Member(place, STATES[state], decode_status(status), identity) if units else None
    return Report(number, bool(by_radio), units, serial, VERDICTS[verdict], member)


def order_code(names: Iterable[str]) -> int:
    return zlib.crc32("".join(f"{label(name).lower()} " for name in names).encode())

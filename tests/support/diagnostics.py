"""Statuses, identities and packets, written from docs/reference/diagnostics-protocol.md."""

import struct

from oti_host._evc.diagnostics.composition import Declaration, Vehicle
from oti_host._evc.framing import frame
from oti_host._evc.sdt import make_sid, sc32

ASK, PAGE = 7, 8
INAUGURATED = 32


def status(alarms=0, value=0):
    """Of a unit with a door contact and a load."""
    return struct.pack(">HBBhh", 1, 3, alarms, value, 0)


def identity(name="B", end=1, units=1, length_mm=30_000, number=2):
    return (
        (0x020000000000 + number).to_bytes(6)
        + struct.pack(">BBBII", end, units, 4, length_mm, 0)
        + name.encode()
    )


def sealed(number, payload):
    return frame(number, payload + sc32(payload, make_sid(1000 + number)).to_bytes(4))


def report(place=1, said=bytes(8), who=b"", state=1, units=2, number=1, serial=0, verdict=0, version=1):
    head = struct.pack(">BHBBIBBB8s", version, number, 0, units, serial, verdict, place, state, said)
    return sealed(18, head + who)


def declared(tolerance_mm=0, **lengths_mm):
    consists = [Vehicle(name, length_mm) for name, length_mm in lengths_mm.items()]
    consists[0] = Vehicle(consists[0].name, consists[0].length_mm, tolerance_mm)
    return Declaration("d1", tuple(consists))

"""A whole wired unit, fed through its links. It must never crash, and never confirm without the right to."""

import pickle
import struct
from functools import cache
from typing import Any

from cobs import cobs

from fuzz.inputs import Target, script, sealed_lines, steps
from oti.base.framing import MAX_FRAME, Deframer
from oti.unit import EVC
from oti_host._evc import framing, packets
from support import diagnostics
from support.rig import (
    ANSWER,
    CHALLENGE,
    CLOSED,
    HELLO,
    IDENTIFY,
    OPEN,
    RECORD,
    REPORT,
    Rig,
    config,
    confirmed_pair,
    oti_id,
    record,
)

_RAW, _LIVE_NONCE, _WAIT, _OTHER_PORT = 0x80, 0x40, 0x20, 0x10  # a step's choice; the rest is the kind
_TAIL = record(2, (1, None))
# With a line for sensors, so that the frames reach the diagnostics too.
IMAGE = config() + sealed_lines(b"OTICFG1 sensors id=02:00:00:00:00:01 c1=door")


@cache
def _pickled(situation: str) -> bytes:
    """Unpickling is much quicker than getting there again."""
    if situation == "slave":
        rig = Rig(IMAGE, contacts=(CLOSED, CLOSED))
        rig.attach(0), rig.attach(1, 3, "C.1")
        rig.run(400)
    elif situation == "inaugurating":
        rig = Rig(IMAGE, contacts=(OPEN, CLOSED))
        rig.attach(1)
        rig.run(400).open_desk()
    else:
        rig, tail = confirmed_pair(image=IMAGE)
        if situation == "unknown":
            tail.answering = False
            rig.run(600)
        else:
            tail.age_steps = 0xFFFF  # so that one packet from the EVC is enough to confirm anew
            rig.set_contacts(0, CLOSED)
            rig.run(200).set_contacts(0, OPEN)
            rig.run(200)
    del rig.evc.changes[:-1], rig.log[:], rig.telegrams[:], rig.sent[0][:-3], rig.sent[1][:-3]
    return pickle.dumps(rig)


def _rig(situation: str) -> Any:
    return pickle.loads(_pickled(situation))


def has_confirmed(rig: Any) -> bool:
    """Also checks what holds whatever the input: no crash, and only valid telegrams."""
    if rig.unit.crash:
        raise rig.unit.crash
    assert all(reading.signal != "invalid_code" for reading in rig.evc.changes)
    logged = [line["state"] for line in rig.events("integrity")]
    return "confirmed" in logged + [reading.integrity for reading in rig.evc.changes]


def check_cobs(data: bytes) -> None:
    """The firmware's and the host's deframers find what the cobs library does, in pieces of any size."""
    size, wanted = 1 + sum(data[:1]), []
    for chunk in filter(None, data.split(b"\0")[:-1]):
        try:
            wanted.append(b"\0" + cobs.decode(chunk) if len(chunk) <= MAX_FRAME else b"")
        except cobs.DecodeError:
            wanted.append(b"")
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    ours, hosts = Deframer(), framing.Deframer()
    assert [frame for piece in pieces for frame in ours.feed(piece)] == wanted
    found = [b"\0%c%s" % each for piece in pieces for each in hosts.feed(piece)]
    assert [each for each in found if len(each) <= MAX_FRAME] == [each for each in wanted if len(each) > 1]


def check_ocn(data: bytes) -> None:
    """The neighbour's frames are sealed and in sequence, and may have the live nonce.

    It lacks only the digest of the train: a master that waits for records hears that of a record which
    never comes, and any other answer has a wrong one.
    """
    situation = ("slave", "inaugurating", "unknown")[sum(data[:1]) % 3]
    rig = _rig(situation)
    for choice, body in steps(data[1:]):
        port = int(not choice & _OTHER_PORT)
        neighbour, kind = rig.neighbours[port] or rig.neighbours[1], choice & 15
        asked = rig.frames(1, CHALLENGE)
        if choice & _LIVE_NONCE and asked:
            body = asked[-1].body[:6] + body
        if kind == ANSWER and len(body) >= 12:
            digest = struct.unpack_from(">I", body, 8)[0] | 1 << 31
            body = body[:8] + digest.to_bytes(4) + body[12:]
        rig.feed(port, body if choice & _RAW else neighbour.frame(kind, body))
        if choice & _WAIT:
            rig.run(100)
    assert not has_confirmed(rig.run(100))
    assert all(len(frame.wire) <= MAX_FRAME + 2 for frame in rig.sent[0] + rig.sent[1])


def _ocn_seeds() -> list[bytes]:
    frames = [
        (CHALLENGE, b"nonce!\1\x20\0\x40"),
        (ANSWER | _LIVE_NONCE, b"\1\0abcd"),
        (ANSWER | _LIVE_NONCE, b"\1\0abcd\0\x20"),
        (REPORT | _LIVE_NONCE, b"\1\x0d\x0e" + oti_id(2) + b"B.1 "),
        (RECORD | _LIVE_NONCE | _WAIT, b"\1\0" + _TAIL),
        (REPORT | _LIVE_NONCE, b"\1\7\6" + oti_id(2) + b"B.1 C.1"),
        (IDENTIFY, b"nonce!\1" + b"\xff" * 16),
        (HELLO | _WAIT, bytes(9) + b"B.1"),
        (diagnostics.PAGE | _WAIT, b"\1\0" + diagnostics.status(1) + b"\0\2"),
        (diagnostics.ASK, b"\1\1"),
    ]
    return [
        bytes((number,)) + script(*frames[at : at + 3]) for number in range(3) for at in range(len(frames))
    ]


def check_evc(data: bytes) -> None:
    """The train is whole, and Lost holds unless a sealed packet changes the desk or one of the counts."""
    rig, commanded = _rig("lost"), False
    rig.evc_talks = False
    rig.evc.tick = lambda t_ms: b""  # the EVC's counter is now the fuzzer's
    for choice, body in steps(data):
        if choice & _RAW:
            rig.feed(EVC, body)
        elif choice & 1:
            rig.feed(EVC, diagnostics.sealed(17, body))
        else:
            rig.feed(EVC, framing.frame(16, rig.evc._source.seal(body)))
            commanded |= len(body) == 8 and (body[0] == 1 or body[2:6] != b"\0\1\0\0")
        if choice & _WAIT:
            rig.run(100)
    assert not has_confirmed(rig.run(200)) or commanded


def _evc_seeds() -> list[bytes]:
    states = [(True, True, 1, 0, 0), (True, False, 1, 1, 75), (False, True, 1, 0, 0), (True, True, 2, 0, 0)]
    request = (1 | _WAIT, struct.pack(">B6I", 1, 7, 1, 2, 3, 50_000, 0))
    return [script((_WAIT, packets.encode_input(*state)), request) for state in states]


TARGETS = {
    "cobs": Target(check_cobs, lambda: [b"\0\3ab\2c\0\1\0", b"\xa0" + b"x" * 159 + b"\0"]),
    "ocn": Target(check_ocn, _ocn_seeds),
    "evc": Target(check_evc, _evc_seeds),
}

"""Why a side of the train is not proven, and the REPORT in which a unit says so."""

import struct

from oti.base import lines
from oti.base.config import id_text
from oti.base.parts import OTI_I, OTI_L
from oti.wired import frames

# These are the codes on the wire. Only the log uses the names.
STARTING, SPLIT, JOIN, OTI_I_FAULT, OTI_L_FAULT, LINK_SILENT = 0, 1, 2, 3, 4, 5
NEIGHBOUR_AT_OPEN_COUPLER, CONTACT_FAULT, SECOND_MASTER, TOO_MANY_UNITS = 6, 7, 8, 9
DUPLICATE_ID, REFLECTION, WRONG_VERSION = 10, 11, 12
LOOP_AT_OPEN_COUPLER, NOISE_AT_OPEN_COUPLER, CONTACT_DISTRUSTED, LOOP_DISTRUSTED = 13, 14, 15, 16
NAMES = (
    "starting",
    "split",
    "join",
    "oti_i_fault",
    "oti_l_fault",
    "link_silent",
    "neighbour_at_open_coupler",
    "contact_fault",
    "second_master",
    "too_many_units",
    "duplicate_id",
    "reflection",
    "wrong_version",
    "loop_at_open_coupler",
    "noise_at_open_coupler",
    "contact_distrusted",
    "loop_distrusted",
)
_CLASSES = {SPLIT: frames.EVIDENCE, JOIN: frames.EVIDENCE, OTI_I_FAULT: OTI_I, OTI_L_FAULT: OTI_L}

# A report's `where` has the port, 1 or 2, or 0 for the unit as a whole; and these flags.
PORT = 3
OUTWARD = 4  # that port faces away from the master
GOES_ON = 8  # whatever the cause, the train goes on beyond this unit


def class_of(cause: int) -> int:
    return _CLASSES.get(cause, frames.DOUBT)


class Report:
    def __init__(self, position: int, cause: int, where: int, oti_id: bytes, unit: str, peer: str) -> None:
        self.position, self.cause, self.where = position, cause, where
        self.oti_id, self.unit, self.peer = oti_id, unit, peer

    def goes_on(self) -> bool:
        # Firmware without GOES_ON says it only by a silent link, which implies a closed coupler.
        return bool(self.where & GOES_ON or (self.cause == LINK_SILENT and self.where & OUTWARD))

    def pack(self, nonce: bytes) -> bytes:
        body = struct.pack(frames.REPORT_BODY, nonce, self.position, self.cause, self.where, self.oti_id)
        return body + ("%s %s" % (self.unit, self.peer)).encode()

    def text(self) -> str:
        """As log fields."""
        text = "why=%s unit=%s" % (NAMES[self.cause], self.unit)
        if self.where & PORT:
            text += " port=%d" % (self.where & PORT)
        if self.peer:
            text += " peer=" + self.peer
        return text + " id=" + id_text(self.oti_id) if self.cause == DUPLICATE_ID else text


def read_report(frame: bytearray) -> Report:
    _, position, cause, where, oti_id = struct.unpack_from(frames.REPORT_BODY, frame, frames.BODY)
    names = bytes(frame[frames.BODY + frames.BODY_SIZES[frames.REPORT] : -4]).split(b" ")
    peer = lines.word(names[1]) if len(names) > 1 and names[1] else ""
    known = cause if cause < len(NAMES) else WRONG_VERSION
    return Report(position, known, where, oti_id, lines.word(names[0]), peer)

"""The OCN's frames. docs/reference/ocn-protocol.md is the full description.

A decoded frame has its version and kind at index 1, then the sender's OTI_ID and the link's sequence
number, the body from BODY, and SC-32.
"""

from oti.base import safety_code
from oti.base.parts import OTI_I, OTI_L

VERSION = 1
SEED = safety_code.code_of(b"OTI-OCN")  # the same in every version, so that another version is noticed
BODY = 10
OVERHEAD = BODY + 4

MAX_UNITS = 128

# Kinds, and the fixed part of their bodies. A nonce is the master's boot count and challenge number.
HELLO, CHALLENGE, ANSWER, REPORT, IDENTIFY, RECORD = range(1, 7)
ASK, PAGE = 7, 8  # the diagnostics', of which the safety function takes no notice
HELLO_BODY = ">IIB"  # my token, your token, whether my side is up; then my name
CHALLENGE_BODY = ">6sBBH"  # nonce, the receiver's position, flags, look-back
ANSWER_BODY = ">6sBBI"  # nonce, the end unit's position, flags, digest
REPORT_BODY = ">6sBBB6s"  # nonce, position, cause, port, OTI_ID; then the unit's and its peer's names
IDENTIFY_BODY = ">6sB16s"  # nonce, the receiver's position, a bit for each position that is wanted
RECORD_BODY = ">6sBB"  # nonce, position, the port that faces the master; then the record
BODY_SIZES = {HELLO: 9, CHALLENGE: 10, ANSWER: 12, REPORT: 15, IDENTIFY: 23, RECORD: 8}

LOOK_BACK_SHIFT = 4  # the look-back counts in steps of 16 ms
MAX_LOOK_BACK_MS = 0xFFFF << LOOK_BACK_SHIFT

# Flags: the classes of cause that have been reported on the way out, and the way to the head.
EVIDENCE, DOUBT, TO_HEAD = 4, 8, 16  # OTI_I and OTI_L are 1 and 2
INAUGURATED = 32  # the master has a composition, so diagnostics may use the links
BLOCKING = OTI_I | EVIDENCE | DOUBT  # no answer passes these
OUTWARD = 4  # in a report's port byte: the port faces away from the master

# A cause's code on the wire is its index here.
CAUSES = (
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
)
_CLASSES = {"split": EVIDENCE, "join": EVIDENCE, "oti_i_fault": OTI_I, "oti_l_fault": OTI_L}


def class_of(cause: str) -> int:
    return _CLASSES.get(cause, DOUBT)


def place(cause: str, unit: str, port: int, peer: str, oti_id: str) -> str:
    """A cause with its place, as log fields. `port` is 1, 2, or 0 for the unit as a whole."""
    text = "why=%s unit=%s" % (cause, unit)
    if port:
        text += " port=%d" % port
    if peer:
        text += " peer=" + peer
    return text + " id=" + oti_id if cause == "duplicate_id" else text

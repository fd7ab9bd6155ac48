"""The OCN's frames. docs/reference/ocn-protocol.md is the full description.

A decoded frame has its version and kind at index 1, then the sender's OTI_ID and the link's sequence
number, the body from BODY, and SC-32.
"""

from oti.base import safety_code
from oti.base.parts import OTI_I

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
ANSWER_AGE = ">H"  # follows until the master is inaugurated: for how long the end has been free
REPORT_BODY = ">6sBBB6s"  # nonce, position, cause, port, OTI_ID; then the unit's and its peer's names
IDENTIFY_BODY = ">6sB16s"  # nonce, the receiver's position, a bit for each position that is wanted
RECORD_BODY = ">6sBB"  # nonce, position, the port that faces the master; then the record
BODY_SIZES = {HELLO: 9, CHALLENGE: 10, ANSWER: 12, REPORT: 15, IDENTIFY: 23, RECORD: 8}
ANSWER_END = 22  # where ANSWER_BODY ends in a decoded frame
HAS_LOOP = 0x80000000  # in a HELLO's token: the sender's coupler has a loop

LOOK_BACK_SHIFT = 4  # the look-back and an end's age count in steps of 16 ms
MAX_LOOK_BACK_MS = 0xFFFF << LOOK_BACK_SHIFT

# Flags: the classes of cause that have been reported on the way out, and the way to the head.
EVIDENCE, DOUBT, TO_HEAD = 4, 8, 16  # OTI_I and OTI_L are 1 and 2
INAUGURATED = 32  # the master has a composition, so diagnostics may use the links
BLOCKING = OTI_I | EVIDENCE | DOUBT  # no answer passes these

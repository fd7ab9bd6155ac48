"""Everything about the EVC interface that is assumed, or is this project's own choice.

An integrator who has SUBSET-119 at hand corrects it here, and touches no logic.
"""

BYTE_ORDER = ">"  # of the packets' fields; the SDTv2 trailer is always big-endian
BIT_0_IS_LEAST_SIGNIFICANT = True
PACKET_SIZE = 28  # 26 bytes and padding to a multiple of four

LENGTH_VALIDITY_BITS = (12,)  # TR 2, Validity1
INTEGRITY_VALIDITY_BITS = (0, 1, 2, 3)  # TR 2, Validity2
CONSIST_VALIDITY_BITS = (0, 1, 2, 3, 4, 5)  # TR 3, Validity
SIL_TAG_OFFSET = 1  # a spare byte of TR 2
CAB_A_END = 1  # the end of the master's consist that TR 3 calls cab A

# SDTv2
SMI_BASE = 1000  # plus the packet number
CONSIST_ID = b""
TOPOLOGY_COUNTER = 0
USER_DATA_VERSION = (1, 0)
N_RXSAFE = 3

INPUT_PACKET = 16
REQUEST_PACKET = 17  # asks for diagnostics, and may declare a composition
DIAGNOSTICS_PACKET = 18

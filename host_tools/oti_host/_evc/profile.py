"""Everything about the EVC interface that is assumed or agreed for one installation."""

from dataclasses import dataclass
from typing import Literal

TR2 = 2
TR3 = 3
INPUT = 16
REQUEST = 17
DIAGNOSTICS = 18


@dataclass(frozen=True)
class Profile:
    """Offsets count bytes from the start of a packet, and bit 0 is the least significant."""

    # D3.5's proposals, which SUBSET-119 lacks: the two out-of-order codes and the SIL tag.
    extended: bool = True
    byte_order: Literal["big", "little"] = "big"
    payload_size: int = 28
    sil_offset: int = 1
    length_valid_mask: int = 1 << 12
    integrity_valid_mask: int = 0x000F
    consist_valid_mask: int = 0x003F
    smi_base: int = 1000
    consist_id: bytes = b""
    topology_counter: int = 0
    version_major: int = 1
    version_minor: int = 0
    n_rxsafe: int = 3


PROFILES = {"extended": Profile(), "strict": Profile(extended=False)}

"""Everything about the EVC interface that is assumed or agreed for one installation."""

from dataclasses import dataclass
from typing import Literal

from oti_host._evc.sdt import make_sid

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

    def sid(self, packet: int) -> int:
        return make_sid(self.smi_base + packet, self.consist_id, self.topology_counter)

    def word(self, payload: bytes, offset: int) -> int:
        return int.from_bytes(payload[offset : offset + 2], self.byte_order)

    def is_valid(self, payload: bytes, offset: int, mask: int) -> bool:
        return self.word(payload, offset) & mask == mask


PROFILES = {"extended": Profile(), "strict": Profile(extended=False)}

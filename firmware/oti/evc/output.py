"""I1 and I2: TR packets 2 and 3, and the four hard-wired signals."""

import struct

from oti.evc import profile, sdt
from oti.length import FRONT, REAR, Length

# D3.5 Table 3. Bits 0 to 3 are S1, S1_Not, S2 and S2_Not.
SIGNALS = {"lost": 0b1010, "unknown": 0b0110, "confirmed": 0b0101, "out_of_order": 0b1111}
DEAD = 0b0000

_LENGTH_OUT_OF_ORDER = 0xC000
_LENGTH_OFFSET, _SIGNALS_OFFSET, _VALIDITY1_OFFSET, _VALIDITY2_OFFSET = 6, 11, 22, 24


def _mask(bits: tuple[int, ...], width: int) -> int:
    return sum(1 << (bit if profile.BIT_0_IS_LEAST_SIGNIFICANT else width - 1 - bit) for bit in bits)


def _put(packet: bytearray, offset: int, *words: int) -> None:
    struct.pack_into(profile.BYTE_ORDER + "H" * len(words), packet, offset, *words)


class EvcOutput:
    def __init__(self, strict: bool, seed: int) -> None:
        self._strict = strict
        self._tr2 = sdt.Source(2)
        self._tr3 = sdt.Source(3)
        self._counter = seed  # far from the last boot's, so that the EVC does not take it for a repeat

    def show(self, integrity: str, length: Length | None, length_broken: bool) -> int:
        """Set what the telegrams say from now on, and return the levels for the pins."""
        tr2 = bytearray(profile.PACKET_SIZE)
        tr3 = bytearray(profile.PACKET_SIZE)
        signals = DEAD
        if not (self._strict and integrity == "out_of_order"):
            signals = SIGNALS[integrity]
            tr2[_SIGNALS_OFFSET] = _mask(tuple(bit for bit in range(4) if signals >> bit & 1), 8)
            _put(tr2, _VALIDITY2_OFFSET, _mask(profile.INTEGRITY_VALIDITY_BITS, 16))
        if length or (length_broken and not self._strict):
            _put(tr2, _LENGTH_OFFSET, length.metres() if length else _LENGTH_OUT_OF_ORDER)
            _put(tr2, _VALIDITY1_OFFSET, _mask(profile.LENGTH_VALIDITY_BITS, 16))
        if length:
            if not self._strict:
                tr2[profile.SIL_TAG_OFFSET] = length.sil
            _put(tr3, 0, *(length.span_m(FRONT) + length.span_m(REAR)))
            _put(tr3, _VALIDITY2_OFFSET, _mask(profile.CONSIST_VALIDITY_BITS, 16))
        self._tr2.load(tr2)
        self._tr3.load(tr3)
        return signals

    def telegrams(self, cycles: int) -> tuple[bytearray, bytearray]:
        """The frames of this cycle. The counter also counts cycles that were missed, to keep pace."""
        self._counter = (self._counter + cycles) & 0xFFFFFFFF
        return self._tr2.frame(self._counter), self._tr3.frame(self._counter)

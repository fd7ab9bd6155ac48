"""The master's challenges: nonces that are never used twice, and when each one left."""

import struct

from oti.base.ticks import MASK

MEMORY = 128  # challenges; an answer to an older one is of no use


class Challenges:
    """One for each boot. The boot count comes from flash and the first number from chance."""

    def __init__(self, boot: int, first: int) -> None:
        self._boot = boot & 0xFFFF
        self._number = first
        self._left_at = [0] * MEMORY
        self.nonce = bytes(6)

    def issue(self, now: int) -> bytes:
        self._number = (self._number + 1) & MASK
        self._left_at[self._number % MEMORY] = now
        self.nonce = struct.pack(">HI", self._boot, self._number)
        return self.nonce

    def issued_since(self, frame: bytearray, offset: int) -> int:
        """How many challenges have followed the one whose nonce is at `offset`; MEMORY if it is unknown."""
        boot, number = struct.unpack_from(">HI", frame, offset)
        if boot != self._boot or number > MASK:
            return MEMORY
        return int(min((self._number - number) & MASK, MEMORY))

    def left_at(self, issued_since: int) -> int:
        return self._left_at[(self._number - issued_since) % MEMORY]

"""The state that outlives a restart: the boot count and how far the mission had come.

Flash holds two copies. Each change is written to both, one after the other, and nothing that depends on
it leaves the unit until both are written. So a power cut spoils at most one copy, and the other never
says less than the EVC has been told.
"""

import struct

from oti.base import safety_code
from oti.base.ticks import MASK

# DAMAGED is Lost with no desk count to go by: the mission may have been, and only a driver ends that.
NO_MISSION, STARTED, CONFIRMED, LOST, DAMAGED = range(5)

_MAGIC = b"OTIS\x01"  # the last byte is the format's version
_HEAD = ">5sIBH"  # magic, boot count, phase, the EVC's desk count; then the composition and SC-32
_HEAD_SIZE = 12
_PHASE = 9  # its offset


def _seal(boot: int, phase: int, desk_count: int, composition: bytes) -> bytes:
    data = struct.pack(_HEAD, _MAGIC, boot, phase, desk_count) + composition
    return data + safety_code.code_of(data)


def _is_valid(copy: bytes) -> bool:
    return (
        len(copy) >= _HEAD_SIZE + 4
        and copy.startswith(_MAGIC)
        and safety_code.code_of(copy[:-4]) == copy[-4:]
        and copy[_PHASE] <= DAMAGED
    )


class Store:
    def __init__(self, copies: tuple[bytes, bytes]) -> None:
        self.boot = self.desk_count = 0
        self.phase = NO_MISSION
        self.composition = b""
        self.pending: tuple[int, bytes] | None = None  # the copy to write now, and its bytes
        self._slots = [0, 1]
        self._weak = 0  # a copy whose write has failed goes first from then on, so the good one is kept

        valid = [copy for copy in copies if _is_valid(copy)]
        if valid:
            self.found = "ok" if len(valid) == 2 else "one_copy"
            # The first copy is the newer, unless its write failed: so Lost in either one counts.
            best = valid[-1] if valid[-1][_PHASE] >= LOST > valid[0][_PHASE] else valid[0]
            _, _, self.phase, self.desk_count = struct.unpack_from(_HEAD, best)
            self.boot = max(struct.unpack_from(_HEAD, copy)[1] for copy in valid)
            self.composition = best[_HEAD_SIZE:-4]
            if best != copies[1]:
                self._slots = [1, 0]  # the copy that counts is overwritten last
        elif copies[1] or not _seal(1, NO_MISSION, 0, b"").startswith(copies[0]):
            self.found, self.phase = "damaged", DAMAGED
        else:
            self.found = "empty"  # the first write of all never finished
        self.boot = (self.boot + 1) & MASK
        self._start()

    def save(self, phase: int, desk_count: int, composition: bytes = b"") -> None:
        if (phase, desk_count, composition) != (self.phase, self.desk_count, self.composition):
            self.phase, self.desk_count, self.composition = phase, desk_count, composition
            if self.pending is None:
                self._start()

    def written(self, ok: bool = True) -> None:
        if self.pending is None:
            return
        slot, data = self.pending
        self.pending = None
        if not ok:
            self._weak = slot
        if slot == self._slots[0]:
            self.pending = (self._slots[1], data)
        else:
            self._slots = [self._weak, 1 - self._weak]
            if data != self._encode():
                self._start()

    def _start(self) -> None:
        self.pending = (self._slots[0], self._encode())

    def _encode(self) -> bytes:
        return _seal(self.boot, self.phase, self.desk_count, self.composition)

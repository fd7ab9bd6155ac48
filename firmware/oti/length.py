"""OTI-L: the train's length and its SIL tag, from the consists' provisioned lengths."""

import struct

FRONT, REAR = range(2)
MAX_LENGTH_M = 4095
MAX_TOLERANCE_MM = 20000
PACKED_SIZE = 17

_PACKED = ">4IB"


def metres_up(length_mm: int) -> int:
    return (length_mm + 999) // 1000


class Length:
    """Sums in millimetres, in front of cab A and in its rear. The master's own consist is in the rear."""

    def __init__(self) -> None:
        self.length_mm = [0, 0]
        self.tolerance_mm = [0, 0]
        self.sil = 4

    def add(self, side: int, length_mm: int, tolerance_mm: int, sil: int) -> None:
        self.length_mm[side] += length_mm
        self.tolerance_mm[side] += tolerance_mm
        self.sil = min(self.sil, sil)

    def metres(self) -> int:
        """Stretched lengths and tolerances, rounded up once (Op Req 8)."""
        return metres_up(sum(self.length_mm) + sum(self.tolerance_mm))

    def span_m(self, side: int) -> tuple[int, int, int]:
        """The maximum, minimum and nominal length of one side."""
        length_mm, tolerance_mm = self.length_mm[side], self.tolerance_mm[side]
        return (
            metres_up(length_mm + tolerance_mm),
            max(0, length_mm - tolerance_mm) // 1000,
            metres_up(length_mm),
        )

    def objection(self) -> str:
        """Why this is no valid length, or nothing."""
        if sum(self.tolerance_mm) > MAX_TOLERANCE_MM:
            return "why=tolerance_too_large tolerance_mm=%d" % sum(self.tolerance_mm)
        if self.metres() > MAX_LENGTH_M:
            return "why=too_long total_m=%d" % self.metres()
        return ""

    def pack(self) -> bytes:
        return struct.pack(_PACKED, *(self.length_mm + self.tolerance_mm + [self.sil]))


def unpack(data: bytes) -> Length | None:
    """None unless it is a valid length: a good safety code does not show that."""
    values = struct.unpack_from(_PACKED, data)
    length = Length()
    length.length_mm, length.tolerance_mm, length.sil = list(values[:2]), list(values[2:4]), values[4]
    return length if sum(length.length_mm) and length.sil <= 4 and not length.objection() else None

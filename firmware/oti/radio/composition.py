"""The declared composition, and the length that comes of it once the measurement agrees."""

from oti import length as oti_l

MAX_SIL = 2


class Declaration:
    """The whole train, locomotive included."""

    def __init__(self, length_mm: int, tolerance_mm: int, sil: int) -> None:
        self.length_mm, self.tolerance_mm, self.sil = length_mm, tolerance_mm, min(sil, MAX_SIL)

    def as_length(self, tolerance_mm: int) -> oti_l.Length:
        length = oti_l.Length()
        length.add(oti_l.REAR, self.length_mm, tolerance_mm, self.sil)
        return length

    def objection(self) -> str:
        return self.as_length(self.tolerance_mm).objection()

    def most_cm(self) -> int:
        return (self.length_mm + self.tolerance_mm + 9) // 10

    def agrees(self, measured_cm: int, error_cm: int) -> bool:
        return abs(measured_cm * 10 - self.length_mm) <= self.tolerance_mm + error_cm * 10

    def length(self, longest_cm: int, error_cm: int) -> oti_l.Length | None:
        """The length to report, given the longest measurement that agreed; None if there is none yet.

        A whole train may measure one error too long, and is proven only with another to spare: hence two.
        But the train is only known to be as long as it measured less one error, and the length may not
        be more than 20 m over that, even if the declaration is.
        """
        metres = min(
            (self.most_cm() + 2 * error_cm + 99) // 100,
            (min((longest_cm - error_cm) * 10, self.length_mm) + oti_l.MAX_TOLERANCE_MM) // 1000,
            oti_l.MAX_LENGTH_M,
        )
        return self.as_length(metres * 1000 - self.length_mm) if metres * 100 >= self.most_cm() else None


class Composition:
    """What flash keeps of a confirmed train."""

    def __init__(self, tail_id: bytes, length: oti_l.Length) -> None:
        self.tail_id, self.length = tail_id, length

    def pack(self) -> bytes:
        return self.tail_id + self.length.pack()


def unpack(data: bytes, tail_id: bytes) -> Composition | None:
    """None unless this is a radio composition with this very tail."""
    if len(data) != 6 + oti_l.PACKED_SIZE or data[:6] != tail_id:
        return None
    length = oti_l.unpack(data[6:])
    return Composition(tail_id, length) if length else None

"""The outcome of an inauguration: all that monitoring needs, in a form small enough for flash."""

import struct

from oti import length as oti_l

_PACKED = ">BBIIB"
_PACKED_SIZE = 11


class Composition:
    """For each of the master's ports, the number of units on that side and their digest."""

    def __init__(self, counts: list[int], digests: list[int], head: int, length: oti_l.Length) -> None:
        self.counts, self.digests, self.length = counts, digests, length
        self.head = head  # the port that faces the head of the train

    def pack(self) -> bytes:
        return struct.pack(_PACKED, *(self.counts + self.digests + [self.head])) + self.length.pack()


def unpack(data: bytes) -> Composition | None:
    if len(data) != _PACKED_SIZE + oti_l.PACKED_SIZE:
        return None
    values = list(struct.unpack_from(_PACKED, data))
    length = oti_l.unpack(data[_PACKED_SIZE:])
    return Composition(values[:2], values[2:4], values[4], length) if length else None

"""Checks a batch of lines at once, without a loop in Python. This is what makes a clean log quick to read."""

import re
import struct
from binascii import unhexlify
from collections.abc import Container
from itertools import repeat
from zlib import crc32

# The line's number, sequence number, clock, event with its fields, what stood before it, and checksum.
Row = tuple[int, int, int, bytes, bytes, int]

ZEROS = bytes.maketrans(b"123456789", b"000000000")  # turns a time stamp into its shape
_HEAD = re.compile(rb"OTI1 ([!-~]+) (\d{1,10}) ")


def read_batch(
    lines: list[bytes], first: int, stamp_shapes: Container[bytes]
) -> tuple[tuple[bytes, bytes], list[Row]] | None:
    """The unit and boot, and the rows. None unless all are good records of one boot, with like stamps."""
    head, count = _HEAD.search(lines[0]), len(lines)
    if not head or head[0] not in lines[-1]:
        return None
    # Each line falls into its stamp, the rest of its record, and its checksum.
    pieces = b"\n".join(lines).replace(head[0], b"\n").replace(b" *", b"\n").split(b"\n")
    stamps, bodies, checks = pieces[0::3], pieces[1::3], pieces[2::3]
    shape = stamps[0].translate(ZEROS)
    if len(pieces) != 3 * count or shape not in stamp_shapes:
        return None
    if b"\n".join(stamps).translate(ZEROS) != b"\n".join([shape] * count):
        return None
    crcs = list(map(crc32, bodies, repeat(crc32(head[0]))))
    try:
        if unhexlify(b"".join(checks).replace(b"\r", b"")) != struct.pack(f">{count}I", *crcs):
            return None
        sequences, clocks, texts = zip(*map(bytes.split, bodies, repeat(b" "), repeat(2)), strict=True)
        numbers = range(first, first + count)
        rows = zip(numbers, map(int, sequences), map(int, clocks), texts, stamps, crcs, strict=True)
        return (head[1], head[2]), list(rows)
    except ValueError:
        return None

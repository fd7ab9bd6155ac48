"""Checks a batch of lines at once, without a loop in Python. This is what makes a clean log quick to read."""

import re
import struct
from binascii import unhexlify
from collections import defaultdict
from collections.abc import Container
from itertools import repeat
from operator import itemgetter
from zlib import crc32

from oti_host._logs.analysis.records import Records

ZEROS = bytes.maketrans(b"123456789", b"000000000")  # turns a time stamp into its shape
_HEAD = re.compile(rb"OTI1 ([!-~]+) (\d{1,10}) ")
_SEAL_BYTES = len(b" *0123ABCD")

# By unit and boot number.
Block = defaultdict[tuple[bytes, bytes], Records]


def read_batch(lines: list[bytes], first: int, stamp_shapes: Container[bytes], block: Block) -> bool:
    """Add the lines to `block` if all are good records of one boot, with like stamps and line ends."""
    sample, count = lines[0], len(lines)
    head = _HEAD.search(sample)
    if not head or head[0] not in lines[-1] or sample[: head.start()].translate(ZEROS) not in stamp_shapes:
        return False
    fronts = list(map(itemgetter(slice(head.end())), lines))
    joined = b"".join(fronts)
    if joined.translate(ZEROS) != fronts[0].translate(ZEROS) * count:
        return False
    if not _all_have(joined, head[0], head.start(), count):
        return False

    line_end = sample[len(sample.rstrip()) :]
    seal_bytes = _SEAL_BYTES + len(line_end)
    seals = b"".join(map(itemgetter(slice(-seal_bytes, None)), lines))
    if not (_all_have(seals, b" *", 0, count) and _all_have(seals, line_end, _SEAL_BYTES, count)):
        return False
    bodies = list(map(itemgetter(slice(head.end(), -seal_bytes)), lines))
    crcs = list(map(crc32, bodies, repeat(crc32(head[0]))))
    try:
        if unhexlify(seals.translate(None, b" *" + line_end)) != struct.pack(f">{count}I", *crcs):
            return False
        sequences, clocks, texts = zip(*map(bytes.split, bodies, repeat(b" "), repeat(2)), strict=True)
        numbers = list(map(int, sequences)), list(map(int, clocks))
    except ValueError:
        return False
    block[head[1], head[2]].extend(range(first, first + count), *numbers, texts, fronts, crcs)
    return True


def _all_have(joined: bytes, text: bytes, offset: int, count: int) -> bool:
    """Whether each of the `count` equally long pieces has `text` at `offset`."""
    step = len(joined) // count
    return all(joined[offset + at :: step] == text[at : at + 1] * count for at in range(len(text)))

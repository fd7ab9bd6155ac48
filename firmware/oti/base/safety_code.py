"""SC-32, the safety code of SDTv2 and of OCN frames.

Codes stay in buffers, as four big-endian bytes: on the Pico a 32-bit integer is an allocated object.
"""

from array import array

from oti.base.native import micropython, ptr8, ptr32

_POLYNOMIAL = 0xF4ACFB13


def _entry(byte: int) -> int:
    code = byte << 24
    for _ in range(8):
        code = (code << 1 & 0xFFFFFFFF) ^ (_POLYNOMIAL if code >> 31 else 0)
    return code


TABLE = array("I", [_entry(byte) for byte in range(256)])
_RESIDUE = bytearray(4)


@micropython.viper
def sc32(seed: ptr8, data: ptr8, start: int, end: int, out: ptr8, at: int) -> bool:
    """Write the code of `data[start:end]` to `out[at:at + 4]`, and return whether it is zero.

    Viper checks no bounds: the caller does.
    """
    table = ptr32(TABLE)
    code = seed[0] << 24 | seed[1] << 16 | seed[2] << 8 | seed[3]
    for index in range(start, end):
        code = (code & 0xFFFFFF) << 8 ^ table[(code >> 24 ^ data[index]) & 0xFF]
    out[at] = code >> 24 & 0xFF
    out[at + 1] = code >> 16 & 0xFF
    out[at + 2] = code >> 8 & 0xFF
    out[at + 3] = code & 0xFF
    return code == 0  # type: ignore[no-any-return]


def code_of(data: bytes, seed: bytes = b"\xff\xff\xff\xff") -> bytes:
    code = bytearray(4)
    sc32(seed, data, 0, len(data), code, 0)
    return bytes(code)


def is_sealed(seed: bytes, data: bytearray, start: int) -> bool:
    """Whether `data[start:]` ends in its own code: the code of the whole is then zero."""
    return len(data) >= start + 4 and sc32(seed, data, start, len(data), _RESIDUE, 0)

"""How the fuzzer's bytes become frames and lines. Most get a valid code, which chance would never find."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

RAW = b"!"  # a line that begins so gets no checksum


@dataclass(frozen=True)
class Target:
    check: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]
    max_bytes: int = 600


def steps(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each is a choice (1 byte), a size (1 byte) and that many bytes."""
    while len(data) >= 2:
        end = 2 + data[1]
        yield data[0], data[2:end]
        data = data[end:]


def script(*each: tuple[int, bytes]) -> bytes:
    return b"".join(bytes((choice, len(body))) + body for choice, body in each)


def sealed_lines(data: bytes) -> bytes:
    """Lines of a configuration or a log."""
    return b"".join(
        line[1:] + b"\n" if line.startswith(RAW) else b"%s *%08X\n" % (line, zlib.crc32(line))
        for line in data.split(b"\n")
    )


def unsealed_lines(text: bytes) -> bytes:
    return b"\n".join(line.rpartition(b" *")[0] for line in text.splitlines())


def xor(base: bytes, changes: bytes) -> bytes:
    return bytes(old ^ new for old, new in zip(base, changes.ljust(len(base), b"\0"), strict=False))

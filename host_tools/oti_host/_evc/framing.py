"""The serial line: COBS of (packet number, packet), then a zero byte."""

from cobs import cobs

MAX_FRAME_SIZE = 256


def frame(number: int, packet: bytes) -> bytes:
    encoded: bytes = cobs.encode(bytes((number,)) + packet)
    return encoded + b"\0"


class Deframer:
    """Finds frames in bytes that come in any chunks, and keeps at most one frame's worth of them."""

    def __init__(self) -> None:
        self.rejected = 0
        self._pending = b""

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """Returns (packet number, packet) for each frame that `data` completes."""
        *frames, rest = (self._pending + data).split(b"\0")
        # One byte past the limit is enough to refuse the frame when it ends.
        self._pending = rest[: MAX_FRAME_SIZE + 1]
        packets = []
        for encoded in frames:
            if not encoded:
                continue
            try:
                decoded = cobs.decode(encoded) if len(encoded) <= MAX_FRAME_SIZE else b""
            except cobs.DecodeError:
                decoded = b""
            if decoded:
                packets.append((decoded[0], decoded[1:]))
            else:
                self.rejected += 1
        return packets

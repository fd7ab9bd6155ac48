"""COBS framing, in place. A zero byte ends every frame, so a receiver finds its feet after any noise.

Frames are shorter than 254 bytes, so COBS costs exactly one byte, in front.
"""

from oti.base.native import micropython, ptr8

MAX_FRAME = 160


@micropython.viper
def stuff(frame: ptr8, start: int, end: int):  # type: ignore[no-untyped-def]  # noqa: ANN201
    """Encode `frame[start + 1:end]`. `frame[start]` must be zero: it takes the COBS byte."""
    zero = start
    for index in range(start + 1, end):
        if not frame[index]:
            frame[zero] = index - zero
            zero = index
    frame[zero] = end - zero


@micropython.viper
def _unstuff(frame: ptr8, end: int) -> bool:
    index = 0
    while index < end:
        step = frame[index]  # never zero: frames are split at zeros
        frame[index] = 0
        index += step
    return index == end


class Deframer:
    """Turns a byte stream into frames. It holds at most MAX_FRAME + 1 bytes between calls."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytearray]:
        """Return the frames that `data` completes, with their content from index 1. A bad one is empty."""
        chunks = (self._rest + data).split(b"\0")
        self._rest = chunks.pop()[: MAX_FRAME + 1]
        frames = []
        for chunk in chunks:
            if chunk:
                frame = bytearray(chunk)
                size = len(frame)
                frames.append(frame if size <= MAX_FRAME and _unstuff(frame, size) else bytearray())
        return frames

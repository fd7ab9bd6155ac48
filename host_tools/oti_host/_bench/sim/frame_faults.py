"""What a faulty link does to each frame that crosses it."""

import math
import random
from collections.abc import Callable, Sequence

from oti_host._scenario.model import Event

Bytes = bytes | bytearray
# The frames that come out for one that goes in, each with the time for which it is held back.
Fault = Callable[[Bytes], Sequence[tuple[float, Bytes]]]

_LINE_BITS = 10  # of a byte, with its start and stop bits


def dropping(rate: float, chance: random.Random) -> Fault:
    return lambda data: () if chance.random() < rate else ((0, data),)


class BitErrors:
    """Independent errors. Only the distance to the next is drawn, so a clean frame costs a subtraction."""

    def __init__(self, rate: float, chance: random.Random) -> None:
        self._rate, self._chance = rate, chance
        self._next = self._clean_bits()

    def __call__(self, data: Bytes) -> Sequence[tuple[float, Bytes]]:
        bits = len(data) * _LINE_BITS
        if self._next < bits:
            damaged, unframed = bytearray(data), set()
            while self._next < bits:
                index, bit = divmod(int(self._next), _LINE_BITS)
                if 1 <= bit <= 8:
                    damaged[index] ^= 1 << bit - 1
                else:
                    unframed.add(index)  # a UART loses a byte with a bad start or stop bit
                self._next += 1 + self._clean_bits()
            data = bytes(byte for index, byte in enumerate(damaged) if index not in unframed)
        self._next -= bits
        return ((0, data),)

    def _clean_bits(self) -> float:
        if self._rate in (0, 1):
            return 0 if self._rate else math.inf
        return min(math.log(1 - self._chance.random()) / math.log1p(-self._rate), 1e18) // 1


def fault_of(event: Event, chance: random.Random) -> Fault | None:
    rate, delay_ms = event.rate or 0, event.delay_ms or 0
    match event.do:
        case "drop_frames" | "drop_telegrams":
            return dropping(rate, chance)
        case "restart_evc":
            return dropping(1, chance)
        case "corrupt_bits" | "corrupt_telegrams":
            return BitErrors(rate, chance)
        case "noise_burst":
            return lambda data: ((0, chance.randbytes(len(data))),)
        case "delay_frames":
            return lambda data: ((delay_ms, data),)
        case "reorder_frames":
            return lambda data: ((chance.uniform(0, delay_ms) if chance.random() < rate else 0, data),)
        case "repeat_frames":
            return lambda data: ((0, data), (delay_ms, data))[: 1 + (chance.random() < rate)]
    return None

"""Telegrams built byte by byte from the packet layout, with no help from the firmware."""

from oti_host._evc import sdt
from oti_host._evc.framing import frame

CONFIRMED, UNKNOWN, LOST, OUT_OF_ORDER = 0b0101, 0b0110, 0b1010, 0b1111


def tr2(signals=CONFIRMED, length=151, sil=4, validity2=0x000F):
    payload = bytearray(28)
    payload[11] = signals
    payload[24:26] = validity2.to_bytes(2, "big")
    if length is not None:
        payload[1] = sil
        payload[6:8] = length.to_bytes(2, "big")
        payload[22] = 0x10
    return bytes(payload)


class Sender:
    """Plays a unit towards an EVC, one 100 ms cycle at a time."""

    def __init__(self, evc):
        self.evc = evc
        self.t_ms = 0
        self._sources = {number: sdt.Source(sdt.make_sid(1000 + number)) for number in (2, 3)}

    def telegram(self, payload, number=2):
        return frame(number, self._sources[number].seal(payload))

    def send(self, payload, cycles=1, number=2):
        """A payload of None is a cycle whose telegram is lost."""
        for _ in range(cycles):
            self.t_ms += 100
            data = self.telegram(payload or tr2(), number)
            if payload:
                self.evc.receive(self.t_ms, data)
            self.evc.tick(self.t_ms)

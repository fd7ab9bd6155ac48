"""A transparent modem on a channel that other trains share: frames in and out, and their counts."""

from binascii import hexlify

from oti.base.framing import Deframer
from oti.base.log import Log
from oti.base.ticks import MASK
from oti.radio import frames
from oti.radio.nmea import Reader

MODEM, GNSS, BRAKE_PIPE = 0, 1, 3  # a radio unit's channels; 2 is the EVC's

_COUNTS_EVERY_MS = 10000


class Modem:
    def __init__(self, outbox: list[tuple[int, bytearray]], log: Log, now: int) -> None:
        self._outbox, self._log = outbox, log
        self._deframer = Deframer()
        self._counted_at = now
        self._sent = self._sent_bytes = self._shaped = self._bad = 0
        self.good = 0  # frames that the caller has found to be from its own peer, and fresh

    def send(self, frame: bytearray) -> None:
        self._outbox.append((MODEM, frame))
        self._sent += 1
        self._sent_bytes += len(frame)

    def receive(self, data: bytes) -> list[tuple[int, bytearray]]:
        """The polls and answers that `data` completes, of any train, each with its kind."""
        heard = []
        for frame in self._deframer.feed(data):
            kind = frames.kind_of(frame)
            if kind:
                self._shaped += 1
                heard.append((kind, frame))
            else:
                self._bad += 1
        return heard

    def log_sync(self, nonce: bytes, more: str = "") -> None:
        """Both ends log one exchange in eight, which lets their logs be aligned. A nonce is no secret."""
        if not nonce[-1] & 7:
            self._log.add("sync poll=" + hexlify(nonce).decode() + more)

    def log_counts(self, now: int, reader: Reader) -> None:
        if (now - self._counted_at) & MASK >= _COUNTS_EVERY_MS:
            self._log.add(
                "radio sent=%d sent_bytes=%d good=%d foreign=%d bad=%d bad_nmea=%d"
                % (self._sent, self._sent_bytes, self.good, self._shaped - self.good, self._bad, reader.bad)
            )
            self._counted_at = now
            self._sent = self._sent_bytes = self._shaped = self._bad = self.good = reader.bad = 0

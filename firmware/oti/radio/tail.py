"""The portable tail unit's OCN: it answers its head's polls with what it measures, and decides nothing."""

from oti.base.config import Config
from oti.base.log import Log
from oti.base.store import Store
from oti.base.ticks import IDLE_MS, MASK
from oti.radio import frames
from oti.radio.gnss import Gnss
from oti.radio.modem import BRAKE_PIPE, GNSS, Modem

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

PAUSE_MS = 500  # between answers, whatever is sent to it: this bounds its use of the channel
PRESSURE_MS = 2000  # an older reading is none
REMEMBERED = 64


class Tail:
    """Also stands in for any radio unit whose configuration is unusable: without a key it is silent."""

    MAY_LEAD = False
    monitor = None

    def __init__(
        self, config: Config, store: Store, seed: int, outbox: list[tuple[int, bytearray]], log: Log, now: int
    ) -> None:
        self._key = config.radio and frames.Key(config.radio.key, config.radio.tail_id)
        self._modem = Modem(outbox, log, now)
        self._gnss = Gnss(log)
        self._nonces: list[bytes] = []
        self._answered_at: int | None = None
        self._pipe_kpa: int | None = None
        self._pipe_at = self._broken = 0
        #: Up to `frames.MAX_EXTRA` bytes to add to the next answer, once.
        self.extra = b""

    def lead(self, now: int, stored: bytes = b"") -> "NoReturn":
        raise NotImplementedError

    def follow(self) -> None:
        """It does nothing else."""

    def set_broken(self, broken: int) -> None:
        self._broken = broken

    def poll(self, now: int, contacts: int) -> int:
        self._expire(now)
        self._gnss.current(now)
        self._modem.log_counts(now, self._gnss.reader)
        return IDLE_MS

    def receive(self, now: int, channel: int, data: bytes) -> None:
        if channel == GNSS:
            self._gnss.feed(now, data)
        elif channel == BRAKE_PIPE:
            self._pipe_kpa, self._pipe_at = int.from_bytes(data[-2:], "big"), now
        else:
            for kind, frame in self._modem.receive(data):
                if kind == frames.POLL and self._key:
                    self._answer(now, self._key, frame)

    def _expire(self, now: int) -> None:
        if (now - self._pipe_at) & MASK > PRESSURE_MS:
            self._pipe_kpa = None
        if self._answered_at is not None and (now - self._answered_at) & MASK >= PAUSE_MS:
            self._answered_at = None

    def _answer(self, now: int, key: frames.Key, frame: bytearray) -> None:
        self._expire(now)
        nonce = frames.read_poll(key, frame)
        if nonce and nonce not in self._nonces and self._answered_at is None:
            self._nonces.append(nonce)
            del self._nonces[:-REMEMBERED]
            self._answered_at = now
            self._modem.good += 1
            self._modem.log_sync(nonce)
            said = frames.Answer(self._broken, self._gnss.current(now), self._pipe_kpa, self.extra)
            self._modem.send(frames.answer(key, nonce, said))
            self.extra = b""

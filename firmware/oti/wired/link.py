"""One point-to-point link of the OCN: is a live neighbour there, and who is it?

A link comes up when the neighbour echoes a token that this port has never used before. It stays up
while that neighbour's sequence numbers advance. So frames that are replayed, reordered, reflected or
from another train neither bring it up nor keep it up, and they go no further than this file.
"""

import struct

from oti.base import framing, lines, safety_code
from oti.base.config import NO_ID, Config, id_text
from oti.base.log import Log
from oti.base.ticks import IDLE_MS, MASK
from oti.wired.frames import BODY, BODY_SIZES, HAS_LOOP, HELLO, HELLO_BODY, OVERHEAD, SEED, VERSION

_WINDOW = 1024  # how far a sequence number may leap
_NO_TOKEN = MASK + 1
_TAIL = bytes(5)  # room for SC-32, and the frame's end

# What a port has heard within the timeout. One that has not listened for that long cannot say NOTHING.
NOTHING, TOO_EARLY, OWN_FRAMES, FRAMES, TWIN, OTHER_VERSION, NOISE = 0, 1, 2, 3, 4, 5, 6


class Tokens:
    """Numbers that no port of this unit uses twice, and that another boot is unlikely to use."""

    def __init__(self, first: int) -> None:
        self._first = first
        self._count = 0

    def draw(self) -> int:
        self._count += 1
        return (self._first + self._count) & MASK

    def is_mine(self, token: int) -> bool:
        return 0 < (token - self._first) & MASK <= self._count


class Link:
    def __init__(
        self,
        port: int,
        config: Config,
        tokens: Tokens,
        outbox: list[tuple[int, bytearray]],
        log: Log,
        now: int,
    ) -> None:
        self._port, self._config, self._tokens, self._outbox, self._log = port, config, tokens, outbox, log
        self._deframer = framing.Deframer()
        self._token = self._draw()
        self._echo = _NO_TOKEN
        self._sequence = self._token & 0xFFFF
        self._peer_sequence = 0
        self._spoke = False
        self._noisy_from: int | None = None  # since then, bytes have come but no good frame
        self._good = self._bad = self._missed = self._stale = 0

        self.up = False
        self.fresh_at = now
        self.peer_id = NO_ID
        self.peer = ""  # the name of the latest neighbour
        self.peer_has_loop = False
        self.heard, self.heard_at = TOO_EARLY, now
        self.changed = True

    def send(self, kind: int, body: bytes | bytearray) -> None:
        self._sequence = (self._sequence + 1) & 0xFFFF
        head = struct.pack(">HB6sH", 0, VERSION << 4 | kind, self._config.oti_id, self._sequence)
        frame = bytearray(head + body + _TAIL)  # a zero in front as well cuts off any noise before it
        end = len(frame) - 1
        safety_code.sc32(SEED, frame, 2, end - 4, frame, end - 4)
        framing.stuff(frame, 1, end)
        self._outbox.append((self._port, frame))
        self._spoke = True

    def keep_alive(self) -> None:
        """Call once a cycle."""
        if not (self._spoke and self.up):
            self._say_hello()
        self._spoke = False

    def supervise(self, now: int) -> int:
        """Return the time until the next timeout."""
        timeout_ms = self._config.link_timeout_ms
        if self.up:
            wait_ms = timeout_ms - ((now - self.fresh_at) & MASK)
            if wait_ms > 0:
                return wait_ms
            self.up, self.changed = False, True
            self._log.add("link port=%d state=down peer=%s" % (self._port + 1, self.peer))
            self._token = self._draw()
            self._say_hello()
        if self.heard or self._noisy_from is not None:
            wait_ms = timeout_ms - ((now - self.heard_at) & MASK)
            if wait_ms > 0:
                return wait_ms
            self._noisy_from = None
            self._hear(NOTHING)
        return IDLE_MS

    def receive(self, now: int, data: bytes) -> list[bytearray]:
        """Return the fresh frames, other than hellos, that `data` completes."""
        fresh = []
        self.heard_at = now
        if self._noisy_from is None:
            self._noisy_from = now
        for frame in self._deframer.feed(data):
            if len(frame) < OVERHEAD or not safety_code.is_sealed(SEED, frame, 1):
                self._bad += 1
                continue
            self._noisy_from = None
            tag, sender, sequence = struct.unpack_from(">B6sH", frame, 1)
            kind = tag & 15
            if tag >> 4 != VERSION or len(frame) < OVERHEAD + BODY_SIZES.get(kind, 0):
                self._hear(OTHER_VERSION)
            elif kind == HELLO:
                self._on_hello(now, frame, sender, sequence)
            elif self._is_fresh(now, sender, sequence):
                fresh.append(frame)
            elif self.heard in (NOTHING, TOO_EARLY, NOISE):
                self._hear(FRAMES)
        # Until noise has lasted that long, it only prolongs what was heard before.
        if self._noisy_from is not None and (now - self._noisy_from) & MASK >= self._config.link_timeout_ms:
            self._hear(NOISE)
        return fresh

    def log_counts(self) -> None:
        """Log what came in since the last call."""
        counts = (self._good, self._bad, self._missed, self._stale)
        if any(counts):
            self._log.add("traffic port=%d good=%d bad=%d missed=%d stale=%d" % ((self._port + 1,) + counts))
        self._good = self._bad = self._missed = self._stale = 0

    def _is_fresh(self, now: int, sender: bytes, sequence: int) -> bool:
        step = (sequence - self._peer_sequence) & 0xFFFF
        if not (self.up and sender == self.peer_id and 0 < step <= _WINDOW):
            self._stale += 1
            return False
        self._peer_sequence, self.fresh_at = sequence, now
        self._good += 1
        self._missed += step - 1
        return True

    def _on_hello(self, now: int, frame: bytearray, sender: bytes, sequence: int) -> None:
        token, echo, peer_up = struct.unpack_from(HELLO_BODY, frame, BODY)
        if sender == self._config.oti_id:
            self._stale += 1
            self._hear(OWN_FRAMES if self._tokens.is_mine(token) else TWIN)
            return
        self._echo = token
        self._hear(FRAMES)
        if not self.up and echo == self._token:
            self.up = self.changed = True
            self.peer_id, self._peer_sequence, self.fresh_at = sender, sequence, now
            self.peer_has_loop = bool(token & HAS_LOOP)
            self.peer = lines.word(bytes(frame[BODY + BODY_SIZES[HELLO] : -4][: lines.MAX_LABEL + 2]))
            self._log.add(
                "link port=%d state=up peer=%s id=%s" % (self._port + 1, self.peer, id_text(sender))
            )
        elif peer_up:
            # A neighbour that says it cannot hear us does not keep the link up.
            self._is_fresh(now, sender, sequence)
        if not peer_up:
            self._say_hello()

    def _hear(self, what: int) -> None:
        if what != self.heard:
            self.heard, self.changed = what, True

    def _draw(self) -> int:
        return self._tokens.draw() | (HAS_LOOP if self._config.loop else 0)

    def _say_hello(self) -> None:
        self.send(
            HELLO, struct.pack(HELLO_BODY, self._token, self._echo, self.up) + self._config.name.encode()
        )

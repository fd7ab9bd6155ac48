"""A wired slave's part: pages go inward only in the slot right behind an answer.

A PAGE is no longer than an ANSWER and an ASK is shorter than a CHALLENGE, so each keeps its place behind the
frame that it follows, and the next such frame finds the link free. A slot carries one page, whatever the
neighbours send. A unit that has used its slot holds one page for the next, which makes the train a shift
register: when all speak at once, nothing is lost.
"""

from oti.base.ticks import MASK
from oti.diagnostics import status as statuses
from oti.wired import frames
from oti.wired.frames import BODY
from oti.wired.node import Node

PAGE_SIZE = 10
PAGE_FRAME = frames.OVERHEAD + 2 + PAGE_SIZE
SLOT_MS = 20
UNANSWERED = 30  # challenges, after which the chain counts as broken and each of them opens a slot


def refresh_slots(units: int) -> int:
    """How often a unit repeats its status: all the units of a side then use under half of the slots."""
    return 2 * units + 20


def identity_of(record: bytes) -> bytes:
    """A unit's record without its neighbours: OTI_ID, end, units, SIL, length, tolerance and label."""
    return record[:6] + record[18:]


class Relay:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.status = b""
        self._place: tuple[int, int, int] | None = None  # inner port, position and the master's boot
        self._units = self._unanswered = self._slots = self._waited = 0
        self._told = -1  # the alarms that were last sent
        self._slot_at: int | None = None
        self._challenged_at: int | None = None
        self._held = self._asked = b""
        self._held_from = -1  # the port of a page that came before any challenge

    def on_frame(self, now: int, index: int, kind: int, frame: bytearray) -> None:
        """Call after the safety function has dealt with it."""
        if kind == frames.CHALLENGE:
            self._on_challenge(now, index, frame)
        elif not self._place:
            # This page may be what has woken the diagnostics, and the next challenge tells the way.
            if kind == frames.PAGE and len(frame) == PAGE_FRAME:
                self._held, self._held_from = bytes(frame[BODY:-4]), index
        elif index == self._place[0]:
            if kind == frames.ASK and len(frame) == frames.OVERHEAD + 2:
                self._on_ask(now, self._place, bytes(frame[BODY:-4]))
        elif kind == frames.ANSWER:
            self._units, self._unanswered = frame[BODY + 6], 0
            self._open_slot(now, self._place)
        elif kind == frames.PAGE and len(frame) == PAGE_FRAME:
            self._held = bytes(frame[BODY:-4])
            if self._slot_at is not None and (now - self._slot_at) & MASK <= SLOT_MS:
                self._pass_on(self._place[0])

    def _on_challenge(self, now: int, index: int, frame: bytearray) -> None:
        position = frame[BODY + 6]
        place = (index, position, frame[BODY + 1]) if frame[BODY + 7] & frames.INAUGURATED else None
        if place != self._place or not place:
            if not place or self._held_from != 1 - index:
                self._held = b""
            self._place, self._units, self._told = place, position, -1
            self._unanswered, self._slot_at, self._held_from, self._asked = 0, None, -1, b""
        if place:
            self._challenged_at = now
            if self._unanswered < UNANSWERED and self._node.ports[1 - index].link.up:
                self._unanswered += 1
            else:
                self._open_slot(now, place)

    def _on_ask(self, now: int, place: tuple[int, int, int], body: bytes) -> None:
        index, position, _ = place
        challenged_at, self._challenged_at = self._challenged_at, None
        if body[0] == position:
            identity = identity_of(self._node.record)
            start = (body[1] - 1) * PAGE_SIZE
            page = (bytes((len(identity),)) + identity)[start : start + PAGE_SIZE]
            self._asked = body + page + bytes(PAGE_SIZE - len(page)) if body[1] else b""
        elif challenged_at is not None and (now - challenged_at) & MASK <= SLOT_MS:
            self._send(1 - index, frames.ASK, body)

    def _open_slot(self, now: int, place: tuple[int, int, int]) -> None:
        index, position, _ = place
        status, refresh = self.status, refresh_slots(self._units)
        self._slot_at, self._slots = now, min(self._slots + 1, refresh)
        due = status and (status[statuses.ALARMS] != self._told or self._slots == refresh)
        # Pages from further out go first, since they cannot wait anywhere else; but not for ever.
        if self._held and self._waited < frames.MAX_UNITS:
            self._waited += bool(due)
            self._pass_on(index)
        elif due:
            self._told, self._slots, self._waited, self._slot_at = status[statuses.ALARMS], 0, 0, None
            self._send(index, frames.PAGE, bytes((position, 0)) + status + self._node.config.oti_id[-2:])
        elif self._asked:
            self._held, self._asked = self._asked, b""
            self._pass_on(index)

    def _pass_on(self, index: int) -> None:
        self._send(index, frames.PAGE, self._held)
        self._slot_at, self._held = None, b""

    def _send(self, index: int, kind: int, body: bytes) -> None:
        link = self._node.ports[index].link
        if link.up:
            link.send(kind, body)

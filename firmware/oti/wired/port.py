"""One OCN port: what its coupler and its link say together.

    coupler          link up          something heard    nothing heard
    closed, or none  JOINED           silent             silent
    open             contradiction    contradiction      END
    invalid          contact fault    contact fault      contact fault

A port also remembers its latest evidence of a split or a join, and when that happened. The master asks
for it by age, so evidence is not missed when the chain was broken elsewhere at the time.
"""

from oti.base.log import Log
from oti.base.ticks import MASK
from oti.wired import coupler
from oti.wired.coupler import CLOSED, INVALID, OPEN
from oti.wired.frames import MAX_LOOK_BACK_MS
from oti.wired.link import Link

JOINED, END = "joined", "end"  # any other condition is a cause from frames.CAUSES


class Port:
    def __init__(self, index: int, link: Link, contacts: coupler.Coupler | None, log: Log) -> None:
        self.index, self.link, self.coupler, self._log = index, link, contacts, log
        self.condition = "starting"
        self.evidence = ""
        self.evidence_peer = ""
        self._evidence_at = 0
        self._reading = INVALID if contacts else CLOSED
        self._was_attached = False  # something has been here since the port was last free
        self._was_free = False  # the port has been free since its coupler last read closed

    def update(self, now: int) -> bool:
        """Return whether anything about the port has changed."""
        link, contacts = self.link, self.coupler
        moved = contacts is not None and contacts.reading != self._reading
        if not (moved or link.changed):
            return False
        link.changed = False
        if contacts:
            if moved:
                self._reading = contacts.reading
                self._log.add("coupler port=%d state=%s" % (self.index + 1, coupler.NAMES[self._reading]))
            self._weigh(now, contacts.moved_at)
        self.condition = self._classify()
        return True

    def evidence_within(self, now: int, look_back_ms: int) -> str:
        return self.evidence if (now - self._evidence_at) & MASK < look_back_ms else ""

    def forget_old_evidence(self, now: int) -> None:
        self.evidence = self.evidence_within(now, MAX_LOOK_BACK_MS)

    def _classify(self) -> str:
        link = self.link
        if link.heard == "starting":
            return "starting"
        if self._reading == INVALID:
            return "contact_fault"
        if link.up:
            return JOINED if self._reading == CLOSED else "neighbour_at_open_coupler"
        if self._reading == CLOSED:
            return link.heard or "link_silent"
        return "neighbour_at_open_coupler" if link.heard == "link_silent" else link.heard or END

    def _weigh(self, now: int, moved_at: int) -> None:
        link = self.link
        if self._reading == CLOSED:
            if self._was_free:
                self._note("join", moved_at, "")
            self._was_attached, self._was_free = True, False
        elif link.up:
            self._was_attached = True
        elif self._reading == OPEN:
            if self._was_attached:
                # It dates from the later of its two halves, the coupler's opening and the link's last frame.
                opened_last = (now - moved_at) & MASK < (now - link.fresh_at) & MASK
                self._note("split", moved_at if opened_last else link.fresh_at, link.peer)
            self._was_attached, self._was_free = False, True

    def _note(self, evidence: str, at: int, peer: str) -> None:
        self.evidence, self._evidence_at, self.evidence_peer = evidence, at, peer
        self._log.add("evidence kind=%s port=%d%s" % (evidence, self.index + 1, peer and " peer=" + peer))

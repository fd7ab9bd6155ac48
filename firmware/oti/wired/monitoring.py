"""The OTI Master's watch over the chain, for one mission: from a desk's opening or a reset to the next.

Each cycle a challenge goes out of both ports. The end unit answers it, and every unit on the way back
adds its record's digest, which covers who it faces. A side is proven while it has an answer whose
challenge left a short time ago and whose count and digest are the composition's. A unit that has
something to report does so, and lets no answer pass.
"""

import struct

from oti.base import lines
from oti.base.config import NO_ID, id_text
from oti.base.log import Log
from oti.base.parts import OTI_I, OTI_L
from oti.base.ticks import IDLE_MS, MASK
from oti.wired import frames, record, slave
from oti.wired.challenges import MEMORY, Challenges
from oti.wired.composition import Composition
from oti.wired.frames import BODY
from oti.wired.inauguration import Inauguration, head_port
from oti.wired.node import Node
from oti.wired.port import END, JOINED, Port


class _Side:
    def __init__(self, port: Port, composition: Composition | None) -> None:
        self.port = port
        # What this mission has shown about the number of units; anything else is a split or a join.
        self.fewest = composition.counts[port.index] if composition else 0
        self.most = composition.counts[port.index] if composition else frames.MAX_UNITS
        self.usable = 0  # how many of the latest challenges may still prove this side
        self.proven = False
        self.proven_at: int | None = None  # when the challenge left; None if the port is itself the end
        self.count = self.digest = 0
        self.broken = 0  # OTI_I and OTI_L, until an answer shows them mended
        self.fault = ""  # which unit that is
        self.cause = "why=no_answer port=%d" % (port.index + 1)


class Monitor:
    """What OTI-I reads: `whole`, `composition`, `evidence`, `broken`, `excused`, `cause()` and `fault()`."""

    def __init__(
        self,
        node: Node,
        challenges: Challenges,
        log: Log,
        now: int,
        began_at: int,
        composition: Composition | None,
    ) -> None:
        self._node, self._challenges, self._log = node, challenges, log
        self._sides = [_Side(port, composition) for port in node.ports]
        self._issued = 0  # challenges of this mission, up to MEMORY
        self._began_at = began_at  # evidence counts from here on
        self._own_digest = record.digest(record.pack(node.config, NO_ID, NO_ID))
        self._inauguration = Inauguration(node, log)

        self.composition = composition
        self.identifying = False
        self.whole = False  # both sides are proven
        self.evidence = ""  # of a split or a join, as log fields
        self.broken = 0  # in any other unit
        self.excused = (
            False  # a fault found by a self-test has just shown to be all that is known to be wrong
        )
        self.look_at_ports(now)
        self.cycle(now)

    def cause(self) -> str:
        """Why the train is not proven, as log fields."""
        for side in self._sides:
            if not side.proven:
                return side.cause
        return self._inauguration.objection or "why=inaugurating"

    def fault(self) -> str:
        """The other unit whose self-test has failed, as log fields."""
        near, far = self._sides
        return near.fault if near.broken & OTI_I or (near.broken and not far.broken & OTI_I) else far.fault

    def record(self, port: int, position: int) -> bytes:
        """That of a unit of the composition; nothing after a restart."""
        return self._inauguration.record(port, position)

    def cycle(self, now: int) -> None:
        look_back = self._look_back_ms(now) >> frames.LOOK_BACK_SHIFT
        nonce = self._challenges.issue(now)
        head = self.composition.head if self.composition else head_port(self._node)
        for side in self._sides:
            side.usable = min(side.usable + 1, MEMORY)
            port = side.port
            if port.link.up:
                flags = frames.TO_HEAD if port.index == head else 0
                if self.composition:
                    flags |= frames.INAUGURATED
                port.link.send(
                    frames.CHALLENGE, struct.pack(frames.CHALLENGE_BODY, nonce, 1, flags, look_back)
                )
        if not self._issued or slave.is_sync(nonce):
            slave.log_sync(self._log, nonce, 0)
        self._issued = min(self._issued + 1, MEMORY)
        self._inauguration.list_members()

    def look_at_ports(self, now: int) -> None:
        """Call after any change to the master's own ports."""
        name, oti_id = self._node.config.name, self._node.config.oti_id
        for side in self._sides:
            port = side.port
            where = (port.index + 1) | frames.OUTWARD
            if port.evidence_within(now, self._look_back_ms(now)):
                self._on_cause(side, 0, port.evidence, 0, name, where, port.evidence_peer, oti_id)
            elif port.condition == END:
                self._on_end(side, None, 0, 0, 0)
            elif port.condition != JOINED:
                self._on_cause(side, 0, port.condition, 0, name, where, port.link.peer, oti_id)
            elif side.proven_at is None:
                side.proven = False

    def on_reply(self, now: int, index: int, kind: int, frame: bytearray) -> None:
        side = self._sides[index]
        since = self._challenges.issued_since(frame, BODY)
        if since >= self._issued:
            return  # not of this master and this mission
        if kind == frames.ANSWER:
            _, count, flags, digest = struct.unpack_from(frames.ANSWER_BODY, frame, BODY)
            left_at = self._challenges.left_at(since)
            in_time = (now - left_at) & MASK < self._age_limit_ms(count)
            if since < side.usable and in_time and count and side.port.condition == JOINED:
                side.usable = since  # no earlier answer can add to this one
                self._on_end(side, left_at, count, flags & OTI_L, digest)
        elif kind == frames.REPORT:
            _, position, code, where, oti_id = struct.unpack_from(frames.REPORT_BODY, frame, BODY)
            cause = frames.CAUSES[code] if code < len(frames.CAUSES) else "wrong_version"
            names = bytes(frame[BODY + frames.BODY_SIZES[kind] : -4]).split(b" ")
            peer = lines.word(names[1]) if len(names) > 1 and names[1] else ""
            self._on_cause(side, since, cause, position, lines.word(names[0]), where, peer, oti_id)
        elif self.composition is None:
            self._inauguration.on_record(index, frame)

    def assess(self, now: int) -> int:
        """Bring the fields that OTI-I reads up to date. Return the time until a proof expires."""
        wait_ms = IDLE_MS
        near, far = self._sides
        for side in self._sides:
            if side.proven and side.proven_at is not None:
                left_ms = self._age_limit_ms(side.count) - ((now - side.proven_at) & MASK)
                if left_ms <= 0:
                    side.proven = False
                    side.cause = "why=no_answer port=%d" % (side.port.index + 1)
                elif left_ms < wait_ms:
                    wait_ms = left_ms
        self.whole = near.proven and far.proven
        self.broken = near.broken | far.broken
        if (
            self.composition is None
            and self.identifying
            and self.whole
            and not (self.broken | self._node.broken)
        ):
            counts, digests = [near.count, far.count], [near.digest, far.digest]
            self.composition = self._inauguration.advance(now, self._challenges.nonce, counts, digests)
            if self.composition:
                self.composition.digests = [digest ^ self._own_digest for digest in digests]
        return wait_ms

    def _age_limit_ms(self, count: int) -> int:
        config = self._node.config
        return config.proof_age_ms + count * config.hop_allowance_ms

    def _look_back_ms(self, now: int) -> int:
        """The mission's age, less 0.4 %, so that drift never moves older evidence into it."""
        age = (now - self._began_at) & MASK
        if age > frames.MAX_LOOK_BACK_MS:
            age = frames.MAX_LOOK_BACK_MS
            self._began_at = (now - age) & MASK
        return age - (age >> 8)

    def _on_end(self, side: _Side, left_at: int | None, count: int, broken: int, digest: int) -> None:
        """An end of the train has shown itself, `count` units away."""
        composition, index = self.composition, side.port.index
        side.broken = broken
        if broken and not side.fault:
            side.fault = "why=oti_l_fault port=%d" % (index + 1)
        if not side.fewest <= count <= side.most:
            # A coupler has changed while the unit that would have seen it was off.
            position = min(count, side.most)
            name = self._inauguration.name(index, position) if composition else ""
            change = "split" if count < side.fewest else "join"
            self._found("why=%s position=%d%s" % (change, position, name and " unit=" + name))
            side.proven = False
            return
        side.fewest = side.most = count
        same_units = not composition or digest ^ self._own_digest == composition.digests[index]
        # A unit whose OTI-L is broken may not know its length, and nothing is confirmed meanwhile.
        if same_units or broken or self._node.broken:
            side.proven, side.proven_at, side.count, side.digest = True, left_at, count, digest
        else:
            self._doubt(side, "why=other_units port=%d" % (index + 1))

    def _on_cause(
        self,
        side: _Side,
        since: int,
        cause: str,
        position: int,
        unit: str,
        where: int,
        peer: str,
        oti_id: bytes,
    ) -> None:
        if cause == "link_silent" and where & frames.OUTWARD:
            # Something is coupled beyond that unit.
            side.fewest = max(side.fewest, position + 1)
            if position >= side.most:
                cause, peer = "join", ""
        text = frames.place(cause, unit, where & 3, peer, id_text(oti_id))
        kind = frames.class_of(cause)
        if kind & (OTI_I | OTI_L):
            if kind == OTI_I or not side.broken & OTI_I:
                side.fault = text
            side.broken |= kind
            self.excused = self.excused or kind == OTI_I
        if kind & frames.BLOCKING:
            side.usable = min(side.usable, since)
            if kind == frames.EVIDENCE:
                self._found(text)
            if kind == frames.DOUBT:
                self._doubt(side, text)
            side.proven = False

    def _doubt(self, side: _Side, cause: str) -> None:
        if cause != side.cause and not self.evidence:
            self._log.add("cause " + cause)
        side.proven, side.cause = False, cause

    def _found(self, evidence: str) -> None:
        self.evidence = self.evidence or evidence

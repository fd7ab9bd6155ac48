"""The diagnostics as the EVC side sees them. It does no I/O and reads no clock."""

import math
from dataclasses import dataclass, field
from typing import Any

from oti_host._evc.diagnostics import wording
from oti_host._evc.diagnostics.composition import ONLY_ASKS, Declaration, Vehicle, differences
from oti_host._evc.diagnostics.packets import Member, Report, decode_report
from oti_host._evc.framing import frame
from oti_host._evc.profile import DIAGNOSTICS, REQUEST, Profile
from oti_host._evc.sdt import sc32

ASK_EVERY_MS = 1000
SILENT_MS = 3000


@dataclass(frozen=True)
class Change:
    """`event` is alarm, sensors, composition, verdict or diagnostics."""

    t_ms: int
    event: str
    text: str
    fields: dict[str, Any] = field(default_factory=dict)


class Watch:
    """Whoever reads `changes` empties it. With `asking` it sends requests, also with nothing declared."""

    def __init__(self, profile: Profile) -> None:
        self._sids = {number: profile.sid(number) for number in (REQUEST, DIAGNOSTICS)}
        self.asking = False
        self.declaration: Declaration | None = None
        self.report: Report | None = None  # the latest; None while none come
        self.members: dict[int, Member] = {}
        self.consists: tuple[Vehicle, ...] | None = None  # of a wired train, once all are known
        self.changes: list[Change] = []
        self.revision = 0  # counts every change, also of a value
        self._train: tuple[int, int] | None = None
        self._told: tuple[int, str, list[str]] | None = None
        self._weighed: object = None
        self._heard_ms, self._asked_ms = 0.0, -math.inf

    @property
    def verdict(self) -> str:
        """The unit's word on our declaration."""
        declaration, report = self.declaration, self.report
        if not declaration:
            return "none"
        return report.verdict if report and report.serial == declaration.serial else "not_heard"

    @property
    def alarmed(self) -> list[Member]:
        # A copy, since a display draws from a thread of its own.
        members = (member for _, member in sorted(self.members.copy().items()))
        return [member for member in members if member.status.alarms or member.state == "silent"]

    def declare(self, declaration: Declaration | None) -> None:
        self.declaration, self.asking, self._asked_ms = declaration, True, -math.inf
        self._told = self._weighed = None
        self.revision += 1

    def tick(self, t_ms: float) -> bytes:
        """Call once in each cycle. Returns the framed request, if one is due."""
        if self.report and t_ms - self._heard_ms >= SILENT_MS:
            self.report = None
            self._change(t_ms, "diagnostics", "Diagnostics have stopped coming", flowing=False)
        if not self.asking or t_ms - self._asked_ms < ASK_EVERY_MS:
            return b""
        self._asked_ms = t_ms
        payload = self.declaration.request() if self.declaration else ONLY_ASKS
        return frame(REQUEST, payload + sc32(payload, self._sids[REQUEST]).to_bytes(4))

    def receive(self, t_ms: float, packet: bytes) -> None:
        """A packet 18, with its code. A bad one is passed over: the next says it all again."""
        if sc32(packet, self._sids[DIAGNOSTICS]):
            return
        try:
            report = decode_report(packet[:-4])
        except ValueError:
            return
        before, self.report, self._heard_ms = self.report, report, t_ms
        if not before and self._train:
            self._change(t_ms, "diagnostics", "Diagnostics come again", flowing=True)
        if (report.number, report.units) != self._train:
            for member in self.members.values():
                for alarm in member.status.alarms:
                    self._alarm(t_ms, member, alarm, "unknown")
            self._train, self.members, self.consists = (report.number, report.units), {}, None
            self.revision += 1
        if report.member and report.member != self.members.get(report.member.place):
            self._take(t_ms, report.member, report)
        self._tell_verdict(t_ms)

    def differences(self) -> list[str]:
        declaration, derived = self.declaration, self.consists
        return differences(declaration.consists, derived) if declaration and derived else []

    def _take(self, t_ms: float, member: Member, report: Report) -> None:
        before, self.members[member.place] = self.members.get(member.place), member
        self.revision += 1
        earlier = before.status.alarms if before else ()
        for alarm in dict.fromkeys(earlier + member.status.alarms):
            if (alarm in earlier) != (alarm in member.status.alarms):
                self._alarm(t_ms, member, alarm, "cleared" if alarm in earlier else "raised")
        if (member.state == "silent") != bool(before and before.state == "silent"):
            does = "no longer reports" if member.state == "silent" else "reports again"
            text = f"{wording.place(member)} {does}"
            self._change(t_ms, "sensors", text, **_where(member), state=member.state)
        identities = [each.identity for _, each in sorted(self.members.items()) if each.identity]
        if not (self.consists or report.by_radio) and len(identities) == report.units:
            consists, inside = [], False
            for identity in identities:
                if not inside:
                    consists.append(Vehicle(identity.consist, identity.length_mm, identity.tolerance_mm))
                inside = identity.units == 2 and not inside
            self.consists = tuple(consists)
            names = [consist.name for consist in consists]
            self._change(t_ms, "composition", f"Composition: {wording.composition(names)}", consists=names)

    def _alarm(self, t_ms: float, member: Member, alarm: str, state: str) -> None:
        text = wording.alarm_change(member, alarm, state)
        value = member.status.values.get(alarm.partition(":")[0])
        self._change(t_ms, "alarm", text, **_where(member), alarm=alarm, state=state, value=value)

    def _tell_verdict(self, t_ms: float) -> None:
        if (
            self.declaration
            and self.verdict != "not_heard"
            and self._weighed != (self.verdict, self.consists)
        ):
            self._weighed = (self.verdict, self.consists)
            told = (self.declaration.serial, self.verdict, self.differences())
            if told != self._told:
                self._told = told
                text = f"Declaration {self.declaration.id}: {wording.verdict(*told[1:])}"
                self._change(
                    t_ms, "verdict", text, id=self.declaration.id, verdict=told[1], differences=told[2]
                )

    def _change(self, t_ms: float, event: str, text: str, **fields: Any) -> None:
        self.revision += 1
        self.changes.append(Change(math.ceil(t_ms), event, text, fields))


def _where(member: Member) -> dict[str, Any]:
    known = member.identity
    return {"place": member.place, "unit": known and known.unit, "oti_id": known and known.oti_id}

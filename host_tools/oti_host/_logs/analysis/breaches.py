"""Breaches of the safety rules that the logs prove.

An accusation must hold whatever the missing lines said, so all that is known of a boot's state is
forgotten at a gap. A deadline is by the unit's settings, or the longest that any give if its log lacks them.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from oti_host._formats.bounds import MAX_LENGTH_M, MAX_UNITS
from oti_host._formats.settings import Settings
from oti_host._logs.analysis import lengths, wording
from oti_host._logs.analysis.inaugurations import member_of
from oti_host._logs.analysis.ledger import Handlers, Ledger
from oti_host._logs.analysis.model import Boot, Event, Member, Place, found

_LOOSEST = Settings(proof_age_ms=2000, hop_allowance_ms=30, unknown_timeout_ms=60_000)
_STALL_MS = 250  # a loop that stalls for longer is reset by its watchdog
_TIMER_SLACK_MS = 3000  # the timer is looked at once a cycle, and Lost waits for two writes to flash


@dataclass
class _Trouble:
    """Something that a unit of a confirmed train has logged, and that no proof can pass while it lasts."""

    event: Event
    what: str
    place: Place
    master: Boot
    confirmed: Event
    due_ms: float


@dataclass
class _Known:
    """None, and False, stand for what the lines since the last gap do not show."""

    told: bool = False  # what it tells its EVC
    slave: bool = False
    moving: bool = False
    radio: bool = False  # such a train has longer timers
    self_test_failed: bool = False
    uninaugurated: bool = False
    lost: Event | None = None
    confirmed: Event | None = None  # since when, without a break
    unknown: Event | None = None  # with a valid length, so the unknown timer runs
    length: tuple[str | None, str | None] | None = None  # and SIL tag, in this mission
    done: Event | None = None
    members: list[Member] = field(default_factory=list)


class Breaches:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._known: dict[Boot, _Known] = defaultdict(_Known)
        self._ids: dict[Boot, str] = {}
        self._troubles: dict[Boot, dict[str, list[_Trouble]]] = defaultdict(dict)  # by witness and subject

    def handlers(self) -> Handlers:
        return {
            "boot": self._on_boot,
            "motion": self._on_motion,
            "mastership": self._on_driver,
            "reset": self._on_driver,
            "inauguration": self._on_inauguration,
            "member": self._on_member,
            "integrity": self._on_integrity,
            "status": self._on_status,
            "self_test": self._on_self_test,
            "evidence": self._on_evidence,
            "link": self._on_link,
            **dict.fromkeys(("radio", "range", "gnss"), self._on_radio),
            "crash": self._forget,
            "log-gap": self._forget,
            "log-end": self._forget,
        }

    def _accuse(self, event: Event, rule: str, text: str, place: Place | None = None) -> None:
        self._ledger.report(found(event, "breach", "breach", text, rule, place))

    def _on_boot(self, event: Event) -> None:
        self._known[event.boot].slave = True
        self._ids[event.boot] = event.fields.get("id", "")

    def _on_radio(self, event: Event) -> None:
        self._known[event.boot].radio = True

    def _on_motion(self, event: Event) -> None:
        self._known[event.boot].moving = event.fields.get("state") == "moving"

    def _on_driver(self, event: Event) -> None:
        known, fields = self._known[event.boot], event.fields
        if fields.get("result") == "ignored":
            return
        if fields.get("result") == "accepted" and known.moving:
            self._accuse(event, "standstill", "A reset was accepted while the train was moving")
        known.slave = fields.get("role") == "slave"
        if fields.get("why") != "restart":
            self._end_output(known, event)
            known.lost = known.length = known.done = None
            known.members, known.uninaugurated = [], True
        if event.name == "mastership":
            self._settle(event, "master")
            if not known.slave:
                self._trouble(
                    event, "master", "that its desk was open too", Place("unit", (event.boot.unit,))
                )

    def _on_inauguration(self, event: Event) -> None:
        known, step = self._known[event.boot], event.fields.get("step")
        if step == "started" and known.moving:
            self._accuse(event, "standstill", "An inauguration started while the train was moving")
        if step == "started" and event.fields.get("why") == "stored_length_changed":
            known.length = None  # a new inauguration within the mission, which leaves a Lost as it is
        if step == "done":
            known.length = known.length or (event.fields.get("length_m"), event.fields.get("sil"))
            known.done, known.members, known.uninaugurated = event, [], False
            if (declared_m := event.number("declared_m")) is not None:
                for rule, text in lengths.radio_faults(event, declared_m):
                    self._accuse(event, rule, text)

    def _on_member(self, event: Event) -> None:
        known = self._known[event.boot]
        if known.done and len(known.members) < MAX_UNITS:
            known.members.append(member_of(event))
            if len(known.members) == known.done.number("units"):
                for rule, text in lengths.wired_faults(known.done, tuple(known.members)):
                    self._accuse(known.done, rule, text)

    def _on_status(self, event: Event) -> None:
        known = self._known[event.boot]
        if not known.told:
            known.slave = event.fields.get("role") == "slave"
            self._on_integrity(event)

    def _on_integrity(self, event: Event) -> None:
        known, fields = self._known[event.boot], event.fields
        state, valid = fields.get("state"), fields.get("length") == "valid"
        confirmed, length = state == "confirmed", (fields.get("length_m"), fields.get("sil"))
        title = wording.STATES.get(state or "", state)
        checks = (
            (confirmed and not valid, "needs_length", "Confirmed without a valid length"),
            (state == "lost" and valid, "latch", "Lost with a valid length"),
            (
                known.lost and state != "lost",
                "latch",
                f"Lost gave way to {title} with no reset or closed desk",
            ),
            (known.slave and (confirmed or valid), "one_master", "Confirmed or a length, yet not master"),
            (
                confirmed and known.self_test_failed,
                "out_of_order",
                "Confirmed after its own self-test failed",
            ),
            (
                confirmed and known.uninaugurated and not known.slave,
                "proof",
                "Confirmed before an inauguration",
            ),
            (
                valid and (event.number("length_m") or 0) > MAX_LENGTH_M,
                "length",
                f"A valid length over {MAX_LENGTH_M} m",
            ),
        )
        for broken, rule, text in checks:
            if broken:
                self._accuse(event, rule, text)
        if valid and known.length and known.length != length:
            change = "{} m with SIL tag {} became {} m with SIL tag {}".format(*known.length, *length)
            self._accuse(event, "length", f"Within one inauguration, {change}")
        since = (known.confirmed, known.unknown)
        if not (confirmed and since[0]) and not (state == "unknown" and valid and since[1]):
            self._end_output(known, event)
            known.confirmed = event if confirmed else None
            known.unknown = event if state == "unknown" and valid else None
        known.told, known.length = True, length if valid else known.length
        known.lost = event if state == "lost" else None

    def _end_output(self, known: _Known, end: Event) -> None:
        """What the unit told its EVC stood at least until `end`."""
        ms = end.own_ms - known.unknown.own_ms if known.unknown else 0
        timer_ms = (end.boot.settings or _LOOSEST).unknown_timeout_ms
        if known.unknown and not (known.radio or end.boot.radio) and ms > timer_ms + _TIMER_SLACK_MS:
            text = f"Unknown for {wording.duration(ms)} without Lost; its unknown timer is"
            text += f" {'at most ' * (not end.boot.settings)}{wording.duration(timer_ms)}"
            self._accuse(known.unknown, "silence", text)
        for troubles in self._troubles.values() if known.confirmed else ():
            for trouble in [t for each in troubles.values() for t in each if t.master is end.boot]:
                self._judge(trouble, end)
        known.confirmed = known.unknown = None

    def _on_self_test(self, event: Event) -> None:
        if event.fields.get("result") == "fail":
            self._known[event.boot].self_test_failed = True
            self._trouble(event, "self_test", "a failed self-test", Place("unit", (event.boot.unit,)))

    def _on_evidence(self, event: Event) -> None:
        place = self._ledger.place(event.boot.unit, event.number("port") or 0, event.fields.get("peer", ""))
        self._trouble(event, "evidence", f"a {event.fields.get('kind')} {place.text}", place)

    def _on_link(self, event: Event) -> None:
        port = event.number("port") or 0
        self._settle(event, f"link {port}")
        if event.fields.get("state") == "down":
            place = self._ledger.place(event.boot.unit, port, event.fields.get("peer", ""))
            self._trouble(event, f"link {port}", f"a silent link {place.text}", place)

    def _trouble(self, event: Event, subject: str, what: str, place: Place) -> None:
        """Start the clock of each master that has this very unit in its confirmed train."""
        witness, troubles = event.boot, []
        for master, known in self._known.items():
            error_ms = 0 if master is witness else master.synced.get(witness.index)
            if error_ms is None or not known.confirmed or event.t_ms - error_ms <= known.confirmed.t_ms:
                continue
            identity = (witness.unit, self._ids.get(witness))
            if master is witness or any(member[:2] == identity for member in known.members):
                hops = min((known.done and known.done.number("units")) or MAX_UNITS, MAX_UNITS) - 1
                timers = master.settings or _LOOSEST
                due_ms = (
                    event.t_ms + error_ms + timers.proof_age_ms + timers.hop_allowance_ms * hops + _STALL_MS
                )
                troubles.append(_Trouble(event, what, place, master, known.confirmed, due_ms))
        self._settle(event, subject)
        if troubles:
            self._troubles[witness][subject] = troubles

    def _settle(self, end: Event, subject: str) -> None:
        for trouble in self._troubles.get(end.boot, {}).pop(subject, ()):
            self._judge(trouble, end)

    def _judge(self, trouble: _Trouble, end: Event) -> None:
        """Both logs are whole up to `end`, or the trouble would have been settled or the Confirmed ended."""
        known = self._known.get(trouble.master)
        if known and known.confirmed is trouble.confirmed and end.t_ms > trouble.due_ms:
            known.confirmed = None  # once is enough
            event, master = trouble.event, trouble.master.unit
            lasted = wording.duration(end.t_ms - event.t_ms)
            text = f"{master} stayed Confirmed for at least {lasted} after {event.boot.unit} logged "
            text += trouble.what
            finding = found(event, "breach", "breach", text, "proof", trouble.place)
            finding.unit = master
            self._ledger.report(finding)

    def _forget(self, event: Event) -> None:
        boot = event.boot
        for subject in list(self._troubles.get(boot, ())):
            self._settle(event, subject)
        self._troubles.pop(boot, None)
        self._end_output(self._known[boot], event)
        del self._known[boot]

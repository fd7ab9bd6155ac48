"""Each time that a unit said Unknown, Lost or out of order: for how long, why and where.

An episode is reported when it ends, since the best cause often comes after the change that it explains.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from oti_host._formats.bounds import MAX_UNITS
from oti_host._logs.analysis import wording
from oti_host._logs.analysis.ledger import Handlers, Ledger, uncertainty_ms
from oti_host._logs.analysis.model import Boot, Event, Place, Severity, found, natural
from oti_host._logs.analysis.radio_causes import ORDINARY, distances, radio_place
from oti_host._logs.analysis.reactions import Reactions

Fields = dict[str, str]

_SLAVE = ("power_on", "desk_closed")
_EVIDENCE = ("split", "join", "tail_parted")
_COUPLER = (*_EVIDENCE, "neighbour_at_open_coupler", "contact_fault")
# These concern one coupler, whatever it faces.
_AT_ONE_END = {"neighbour_at_open_coupler", "contact_fault", "loop_at_open_coupler", "noise_at_open_coupler"}
_AT_ONE_END |= {"contact_distrusted", "loop_distrusted"}
# The higher the rank, the more a cause explains. Any other has rank 3.
_RANKS = {"desk_opened": 0, "reset": 0, "inaugurating": 0, "restart": 1, "no_answer": 1, "starting": 2}
_RANKS |= {"duplicate_id": 4, "oti_i_fault": 5, "oti_l_fault": 5, "split": 6, "join": 6}
_RANKS |= {"settling": 1, "no_path": 2, "declaration_contradicted": 4, "tail_parted": 6}
_RANKS |= {"stored_length_changed": 0}
# For how long these may be no more than the first sign of a split or a join.
_FIRST_SIGN_MS = {"no_answer": 2600, "neighbour_at_open_coupler": 2600, "link_silent": 500}
_FLASH_WRITE_MS = 200
_NEAR_MS = 3000
_FIRST_FIX_MS = 10_000  # in which two radio units that have just started find their fix and each other
_MAX_CAUSES = 6
_TIMERS = {"unknown": " after the unknown timer", "startup": " after the start-up timer"}
_ENDINGS = {
    "confirmed": "Confirmed",
    "unknown": "Unknown",
    "lost": "Lost",
    "out_of_order": "out of order",
    "desk_closed": "the desk closed",
    "desk_opened": "the desk opened anew",
    "reset": "a reset",
    "restart": "a restart",
}


def _rank(cause: Fields) -> int:
    return _RANKS.get(cause.get("why", ""), 3)


def state_of(event: Event) -> str:
    """An `integrity` record's state, where an Unknown for a broken OTI-L counts as out of order."""
    state = event.fields.get("state", "unknown")
    return "out_of_order" if state == "unknown" and event.fields.get("length") == "out_of_order" else state


@dataclass
class _Episode:
    state: str
    start: Event
    withdrew: bool = False  # it ended a Confirmed
    causes: list[Fields] = field(default_factory=list)
    gaps: bool = False

    def add(self, cause: Fields) -> None:
        known = any(
            all(each.get(key) == cause.get(key) for key in ("why", "unit", "port", "end"))
            for each in self.causes
        )
        if not known and (len(self.causes) < _MAX_CAUSES or _rank(cause) > _rank(self.main)):
            self.causes.append(cause)

    @property
    def main(self) -> Fields:
        return max(self.causes, key=_rank)


@dataclass
class _Unit:
    state: str = ""
    episode: _Episode | None = None
    units: int | None = None
    confirmed_ms: float = 0  # since when; what came before that did not withdraw it


class Episodes:
    def __init__(self, ledger: Ledger, reactions: Reactions) -> None:
        self._ledger, self._reactions = ledger, reactions
        self._units: dict[Boot, _Unit] = defaultdict(_Unit)

    def handlers(self) -> Handlers:
        return {
            "integrity": self._on_integrity,
            "status": self._on_status,
            "cause": self._on_cause,
            "inauguration": self._on_inauguration,
            "mastership": self._on_driver,
            "reset": self._on_driver,
            "log-gap": self._on_gap,
            "log-end": self._on_end,
        }

    def _on_integrity(self, event: Event) -> None:
        unit, state, cause = self._units[event.boot], state_of(event), event.fields
        before = unit.episode
        if before and before.state != state:
            self._close(unit, event, state)
        if not unit.episode and state != "confirmed" and cause.get("why") not in _SLAVE:
            unit.episode = _Episode(state, event, unit.state == "confirmed")
        if unit.episode:
            if before and "timer" in cause and _rank(before.main) > _rank(cause):
                unit.episode.add(before.main)
            unit.episode.add(cause)
        if state == "confirmed" != unit.state:
            unit.confirmed_ms = event.t_ms
        unit.state = state

    def _on_status(self, event: Event) -> None:
        """News only where the lines that told of this state are missing."""
        unit = self._units[event.boot]
        if unit.state:
            return
        if event.fields.get("role") == "slave" and state_of(event) == "unknown":
            self._close(unit, event, "desk_closed")
            unit.state = "unknown"
            return
        self._on_integrity(event)
        if unit.episode:
            unit.episode.gaps = True

    def _on_cause(self, event: Event) -> None:
        if episode := self._units[event.boot].episode:
            early = not episode.withdrew and event.own_ms - episode.start.own_ms < _FIRST_FIX_MS
            if early and event.fields.get("why") in ORDINARY:
                episode.causes = [c for c in episode.causes if c.get("why") not in ("no_fix", "tail_silent")]
            episode.add(event.fields)

    def _on_inauguration(self, event: Event) -> None:
        if event.fields.get("step") == "done":
            self._units[event.boot].units = event.number("units")
        elif "why" in event.fields:
            self._on_cause(event)

    def _on_driver(self, event: Event) -> None:
        """Neither shows in an `integrity` record where the unit said Unknown before and after."""
        unit, fields = self._units[event.boot], event.fields
        why = fields.get("why", "reset")
        if fields.get("result") == "ignored" or unit.state == "out_of_order":
            return
        if why == "restart" and unit.episode:
            return  # Lost came from flash before the EVC was heard
        self._close(unit, event, why)
        unit.state = "unknown"
        if fields.get("role") != "slave":
            unit.episode = _Episode("unknown", event, causes=[{"why": why}])

    def _on_gap(self, event: Event) -> None:
        unit = self._units[event.boot]
        unit.state, unit.units = "", None
        if unit.episode:
            unit.episode.gaps = True

    def _on_end(self, event: Event) -> None:
        self._close(self._units[event.boot], event, "")
        del self._units[event.boot]

    def _close(self, unit: _Unit, end: Event, ending: str) -> None:
        episode, unit.episode = unit.episode, None
        if not episode:
            return
        start, lasted_ms = episode.start, end.own_ms - episode.start.own_ms
        main, others = episode.main, episode.causes
        evidence = ending == "lost" and end.fields.get("why") in _EVIDENCE
        if evidence and episode.state == "unknown":
            first_sign = max(others, key=lambda each: _rank(each) * (each.get("why") not in _EVIDENCE))
            if _rank(first_sign) and first_sign.get("why") not in _EVIDENCE:
                main = first_sign
            if episode.withdrew and lasted_ms <= _FIRST_SIGN_MS.get(main.get("why", ""), 0):
                main, others = end.fields, []
        if main.get("why") == "no_answer":
            main = self._silent_link(start, end) or main
        why, place = main.get("why", ""), self._place(main, start, end)
        if not episode.gaps and not start.boot.radio:
            self._time(episode, unit, why, place, end, ending)

        ordinary = not _rank(main) and lasted_ms < _NEAR_MS + 90 * (unit.units or MAX_UNITS)
        if ordinary or (evidence and why in _EVIDENCE and lasted_ms <= _FLASH_WRITE_MS):
            return
        also = [
            wording.cause(each, self._place(each, start, end))
            for each in others
            if each is not main and _rank(each) > 2 and not (evidence and each.get("why") in _EVIDENCE)
        ]
        title = wording.STATES.get(episode.state, episode.state)
        if episode.state == "out_of_order" and start.fields.get("state") == "unknown":
            title = "Length out of order"
        title += _TIMERS.get(start.fields.get("timer", ""), "") if episode.state == "lost" else ""
        span = f"for {wording.duration(lasted_ms)}, until {_ENDINGS.get(ending, ending)}"
        text = f"{title}{',' * (' the ' in title)} {span if ending else wording.to_the_end(end.boot)}"
        text += f": {wording.cause(main, place)}"
        text += "".join(f"; also {each}" for each in dict.fromkeys(also))
        if episode.gaps:
            text += f" (lines are missing {'before' if start.name == 'status' else 'within'} it)"
        severity: Severity = "warning" if episode.state == "unknown" else "fault"
        if why in ORDINARY and episode.state == "unknown" and not episode.withdrew:
            severity = "info"
        self._ledger.report(
            found(
                start,
                episode.state,
                severity,
                text,
                why,
                place,
                lasted_ms,
                ended_by=ending or None,
                also=also,
                **distances(main),
            )
        )

    def _time(
        self, episode: _Episode, unit: _Unit, why: str, place: Place | None, end: Event, ending: str
    ) -> None:
        start, reactions = episode.start, self._reactions
        if ending == "confirmed" and not _rank(episode.main) and start.name != "integrity":
            reactions.add("confirm", end, end.own_ms - start.own_ms, 0, unit.units)
        if place and episode.withdrew and (why in _COUPLER or why == "link_silent"):
            reactions.measure(
                "coupler" if why in _COUPLER else "silent", start, place, unit.units, unit.confirmed_ms
            )
        if place and episode.state == "lost" and start.fields.get("why") in _EVIDENCE:
            reactions.measure("lost", start, place, unit.units)

    def _silent_link(self, start: Event, end: Event) -> Fields | None:
        """The master only missed its answer, but another unit's log may say where the chain broke."""
        members = {member.unit for member in self._ledger.members.get(start.boot.unit, ())}
        for down in self._ledger.downs:
            near = start.t_ms - _NEAR_MS <= down.t_ms <= min(end.t_ms, start.t_ms + _NEAR_MS)
            if near and down.boot.unit in members and uncertainty_ms(start.boot, down.boot) is not None:
                return {**down.fields, "why": "link_silent", "unit": down.boot.unit}
        return None

    def _place(self, cause: Fields, start: Event, end: Event) -> Place | None:
        ledger, master = self._ledger, start.boot.unit
        why, unit, peer = cause.get("why"), cause.get("unit"), cause.get("peer", "")
        port = {"1": 1, "2": 2}.get(cause.get("port", ""), 0)
        if not unit:
            return radio_place(ledger, start.boot, cause)
        if not port:
            if why == "split" and (beyond := self._beyond(master, unit)):
                return Place("between", tuple(sorted((unit, beyond), key=natural)))
            if peer and why in ("neighbours_disagree", "consist_disagrees"):
                return ledger.place(unit, 0, peer)
            return Place("unit", (unit,))
        if why in _AT_ONE_END:
            ledger.place(unit, port, peer)
            return Place("end", (unit,), port)
        for up in () if peer else ledger.recent.get(("up", unit, port), ()):
            if start.t_ms - _NEAR_MS <= up.t_ms <= end.t_ms + _NEAR_MS:
                return ledger.place(unit, port, up.fields.get("peer", ""))
        return ledger.place(unit, port, peer)

    def _beyond(self, master: str, unit: str) -> str:
        """The member next to `unit` on the side away from the master."""
        names = [member.unit for member in self._ledger.members.get(master, ())]
        if unit == master or not {master, unit} <= set(names):
            return ""
        index = names.index(unit) + (1 if names.index(unit) > names.index(master) else -1)
        return names[index] if 0 <= index < len(names) else ""

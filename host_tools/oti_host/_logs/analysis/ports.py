"""What happened at each port: splits, joins, silent links and couplers that read wrong.

Each side of a link is followed on its own clock, and what both sides saw is reported once.
"""

from collections import defaultdict, deque
from dataclasses import dataclass

from oti_host._formats.causes import explain_trust
from oti_host._logs.analysis import settings, wording
from oti_host._logs.analysis.ledger import Handlers, Ledger, uncertainty_ms
from oti_host._logs.analysis.model import Boot, Event, Place, Severity, found

_LONGEST_TIMEOUT_MS = 2100  # that a link can be given
_SETTLE_MS = 1500  # units that are powered together, or a link and its coupler, differ by less
_SAME_MOMENT_MS = 600
_TRUST: dict[str, Severity] = {"caught_out": "fault", "still_distrusted": "warning", "trusted": "info"}


@dataclass
class _Port:
    up: bool | None = None
    coupler: str | None = None
    silent: Event | None = None  # since when
    suspect: Event | None = None  # since when the coupler has read what cannot be
    join: Event | None = None  # it waits for the neighbour's name
    join_watched: bool = True


class Ports:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._ports: dict[Boot, dict[int, _Port]] = defaultdict(lambda: defaultdict(_Port))
        self._unwatched: set[Boot] = set()  # no master hears them, so coupling there is ordinary work
        self._masters: set[Boot] = set()
        self._seen: dict[tuple[str, Place], deque[Event]] = defaultdict(lambda: deque(maxlen=16))

    def handlers(self) -> Handlers:
        return {
            "boot": self._on_boot,
            "role": self._on_role,
            "mastership": self._on_role,
            "link": self._on_link,
            "coupler": self._on_coupler,
            "evidence": self._on_evidence,
            "trust": self._on_trust,
            "log-gap": self._on_end,
            "log-end": self._on_end,
        }

    def _on_boot(self, event: Event) -> None:
        self._unwatched.add(event.boot)
        inner = self._ledger.inner_port(event.boot.unit)
        for number in (1, 2):
            self._ports[event.boot][number] = _Port(up=False, silent=event if number == inner else None)

    def _on_role(self, event: Event) -> None:
        if event.fields.get("role") in ("none", "slave"):
            self._unwatched.add(event.boot)
        else:
            self._unwatched.discard(event.boot)
        if event.name == "mastership":
            self._masters.add(event.boot)
            self._masters -= self._unwatched

    def _port(self, event: Event) -> tuple[int, _Port]:
        number = event.number("port") or 0
        return number, self._ports[event.boot][number]

    def _on_link(self, event: Event) -> None:
        number, port = self._port(event)
        port.up = event.fields.get("state") == "up"
        if not port.up:
            port.silent = event
            if port.suspect and port.coupler == "open":
                self._end_suspicion(number, port, event, _LONGEST_TIMEOUT_MS)
            return
        peer = event.fields.get("peer", "")
        self._end_silence(number, port, event, peer)
        self._end_join(number, port, peer)
        if port.coupler == "open":
            port.suspect = port.suspect or event

    def _on_coupler(self, event: Event) -> None:
        number, port = self._port(event)
        first_reading = port.coupler is None
        self._end_suspicion(
            number, port, event, _SETTLE_MS if port.suspect and port.suspect.name == "link" else 0
        )
        port.coupler = event.fields.get("state")
        if port.coupler == "invalid" or (port.coupler == "open" and port.up is not False):
            port.suspect = event
        if port.coupler == "closed" and first_reading and port.up is False:
            port.silent = port.silent or event
        if port.coupler == "open":
            self._end_join(number, port, "")

    def _on_evidence(self, event: Event) -> None:
        number, port = self._port(event)
        unit, watched = event.boot.unit, bool(self._masters) or event.boot not in self._unwatched
        if event.fields.get("kind") == "join":
            port.join, port.join_watched = event, watched
            if port.up:
                self._end_join(number, port, self._ledger.peers.get((unit, number), ""))
            return
        moved = self._ledger.recent.get(("coupler", unit, number))
        start = moved[-1] if moved and 0 <= event.t_ms - moved[-1].t_ms <= _LONGEST_TIMEOUT_MS else event
        if port.silent and event.own_ms - port.silent.own_ms > _SAME_MOMENT_MS:
            self._end_silence(number, port, event, "")
        port.silent = port.suspect = None
        place = self._ledger.place(unit, number, event.fields.get("peer", ""))
        self._change("split", start, place, "fault" if watched else "info")

    def _on_trust(self, event: Event) -> None:
        state, place = event.fields.get("state", ""), Place("end", (event.boot.unit,), self._port(event)[0])
        text = wording.sentence(explain_trust(event.fields, place.text))
        cause = f"{event.fields.get('sign', 'sign')}_{'trusted' if state == 'trusted' else 'distrusted'}"
        self._ledger.report(found(event, "trust", _TRUST.get(state, "warning"), text, cause, place))

    def _on_end(self, event: Event) -> None:
        self._unwatched.discard(event.boot)
        self._masters.discard(event.boot)
        for number, port in self._ports.pop(event.boot, {}).items():
            self._end_silence(number, port, event, "")
            self._end_suspicion(number, port, event, _SAME_MOMENT_MS if port.coupler == "open" else 0)
            self._end_join(number, port, "")

    def _end_join(self, number: int, port: _Port, peer: str) -> None:
        event, port.join = port.join, None
        if event:
            place = self._ledger.place(event.boot.unit, number, peer)
            remark = "" if peer else ", and no neighbour was heard there"
            self._change("join", event, place, "warning" if port.join_watched else "info", remark)

    def _change(self, kind: str, event: Event, place: Place, severity: Severity, remark: str = "") -> None:
        if self._is_news(kind, place, event):
            text = wording.sentence(wording.cause({"why": kind}, place)) + remark
            self._ledger.report(found(event, kind, severity, text, kind, place))

    def _end_silence(self, number: int, port: _Port, end: Event, peer: str) -> None:
        start, port.silent = port.silent, None
        if not start:
            return
        was_up, timeout_ms = start.name == "link", settings.of(start.boot).link_timeout_ms
        lasted_ms = end.own_ms - start.own_ms + timeout_ms * was_up
        if not was_up and lasted_ms < _SETTLE_MS:
            return
        unit, peer = start.boot.unit, start.fields.get("peer") or peer
        place = self._ledger.place(unit, number, peer)
        if was_up and port.coupler == "closed" and self._other_side("split", place, start):
            here = Place("end", (unit,), number)
            text = f"Coupler {here.text} still reads closed, though {peer} saw it open and the link is silent"
            self._ledger.report(found(start, "coupler", "fault", text, "stuck_closed", here, lasted_ms))
        elif self._is_news("link", place, start):
            cause, reason = self._why_silent(peer, start, end)
            text = f"Link {place.text} silent {wording.span(lasted_ms, end)}{reason}"
            # Units that are powered one after the other are no fault.
            severity: Severity = "info" if cause == "unit_off" and not was_up else "fault"
            finding = found(start, "link", severity, text, cause, place, lasted_ms, peer=peer or None)
            finding.t_ms = max(start.t_ms - timeout_ms * was_up, start.boot.start_ms)
            self._ledger.report(finding)

    def _why_silent(self, peer: str, start: Event, end: Event) -> tuple[str, str]:
        if not peer:
            return (
                "link_silent",
                ": nothing was ever heard there (a unit off or not fitted, or a cable fault)",
            )
        boots = [boot for boot in self._ledger.boots.get(peer, ()) if boot.group == start.boot.group]
        error_ms = (start.boot.error_ms or 0) + max((boot.error_ms or 0 for boot in boots), default=0)
        timeout_ms = settings.of(start.boot).link_timeout_ms
        since_ms = start.t_ms - (timeout_ms + error_ms) * (start.name == "link")
        starts = [boot.start_ms for boot in boots if boot.start_ms >= since_ms]
        if end.name == "link" and any(-error_ms <= end.t_ms - ms <= _SETTLE_MS + error_ms for ms in starts):
            return "unit_off", f": {peer} was off or restarting"
        before = [boot for boot in boots if boot.start_ms < since_ms]
        if end.name != "link" and before and before[-1].end_ms < start.t_ms - timeout_ms + 20 - error_ms:
            return "link_silent", f": the log of {peer} ends before that, so it may have lost power"
        return "link_silent", ""

    def _end_suspicion(self, number: int, port: _Port, end: Event, least_ms: int) -> None:
        start, port.suspect = port.suspect, None
        if start and (lasted_ms := end.own_ms - start.own_ms) >= least_ms:
            cause = "contact_fault" if port.coupler == "invalid" else "neighbour_at_open_coupler"
            place = Place("end", (start.boot.unit,), number)
            text = f"{wording.sentence(wording.cause({'why': cause}, place))}, {wording.span(lasted_ms, end)}"
            self._ledger.report(found(start, "coupler", "fault", text, cause, place, lasted_ms))

    def _other_side(self, kind: str, place: Place, event: Event) -> Event | None:
        for other in self._seen.get((kind, place), ()):
            error_ms = uncertainty_ms(event.boot, other.boot)
            near = error_ms is None or abs(event.t_ms - other.t_ms) <= _SAME_MOMENT_MS + error_ms
            if near and other.boot.unit != event.boot.unit:
                return other
        return None

    def _is_news(self, kind: str, place: Place, event: Event) -> bool:
        other = self._other_side(kind, place, event)
        if other:
            self._seen[kind, place].remove(other)
        else:
            self._seen[kind, place].append(event)
        return other is None

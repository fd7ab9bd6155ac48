"""Error rates for each link, and the times when one lost or repeated frames."""

from dataclasses import dataclass

from oti_host._logs.analysis import wording
from oti_host._logs.analysis.digest import COUNTS, MIN_STALE
from oti_host._logs.analysis.ledger import Handlers, Ledger
from oti_host._logs.analysis.model import Event, Place, found, natural

_WINDOW_MS = 10_000  # that a `traffic` record counts
_SAME_SPELL_MS = 25_000


@dataclass
class Link:
    """Frames that came in at either end. `missed` includes those that came in `bad`."""

    place: Place
    good: int = 0
    bad: int = 0
    missed: int = 0
    stale: int = 0
    outages: int = 0

    @property
    def error_rate(self) -> float:
        lost = max(self.bad, self.missed)
        return lost / (self.good + lost) if lost else 0

    def add(self, event: Event) -> None:
        for key in COUNTS:
            setattr(self, key, getattr(self, key) + (event.number(key) or 0))


class Links:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._links: dict[Place, Link] = {}
        self._downs: dict[tuple[Place, str], int] = {}
        self._spells: dict[Place, tuple[Event, Event, Link]] = {}

    def handlers(self) -> Handlers:
        return {"log-traffic": self._on_sum, "traffic": self._on_bad_window, "link": self._on_link}

    def finish(self) -> list[Link]:
        """The links, worst first."""
        for place in list(self._spells):
            self._end_spell(place)
        return sorted(
            self._links.values(),
            key=lambda link: (-link.error_rate, -link.outages, -link.stale, natural(link.place.units[0])),
        )

    def _place(self, event: Event) -> Place:
        unit, port = event.boot.unit, event.number("port") or 0
        return self._ledger.place(unit, port, self._ledger.peers.get((unit, port), ""))

    def _link(self, event: Event) -> Link:
        place = self._place(event)
        return self._links.setdefault(place, Link(place))

    def _on_sum(self, event: Event) -> None:
        self._link(event).add(event)

    def _on_link(self, event: Event) -> None:
        link = self._link(event)
        if event.fields.get("state") == "down":
            side = (link.place, event.boot.unit)
            self._downs[side] = self._downs.get(side, 0) + 1
            link.outages = max(link.outages, self._downs[side])

    def _on_bad_window(self, event: Event) -> None:
        place = self._place(event)
        if place in self._spells and event.t_ms - self._spells[place][1].t_ms > _SAME_SPELL_MS:
            self._end_spell(place)
        first, _, counts = self._spells.get(place) or (event, event, Link(place))
        counts.add(event)
        self._spells[place] = (first, event, counts)

    def _end_spell(self, place: Place) -> None:
        first, last, counts = self._spells.pop(place)
        start_ms = max(first.t_ms - _WINDOW_MS, first.boot.start_ms)
        lasted_ms, parts = last.t_ms - start_ms, []
        if lost := max(counts.bad, counts.missed):
            parts.append(f"lost {counts.error_rate * 100:.1f} % of its frames ({lost:,})")
        if replayed := counts.stale >= MIN_STALE:
            parts.append(f"carried {counts.stale:,} repeated, reflected or foreign frames")
        text = f"Link {place.text} {' and '.join(parts)} within {wording.duration(lasted_ms)}"
        cause = "stale_frames" if replayed else "frames_lost"
        finding = found(first, "link", "warning", text, cause, place, lasted_ms)
        finding.t_ms = start_ms
        self._ledger.report(finding)

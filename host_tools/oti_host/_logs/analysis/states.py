"""Each unit's lane on the timeline, its time in each state, and its board's peak load."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from oti_host._logs.analysis.episodes import state_of
from oti_host._logs.analysis.ledger import Handlers
from oti_host._logs.analysis.model import Boot, Event
from oti_host._logs.analysis.store import Store
from oti_host._logs.analysis.wording import STATES


@dataclass
class Lane:
    time_ms: dict[str, float] = field(default_factory=lambda: dict.fromkeys(STATES, 0))
    health: dict[str, int] = field(default_factory=dict)
    boot: Boot | None = None
    master: bool | None = None
    reported: str | None = None
    missing: bool = False
    state: str = "no_log"
    since_ms: float = 0


class States:
    """After a gap the last state is taken to go on, until the next `status` record at the latest."""

    def __init__(self, store: Store) -> None:
        self._db = store.db
        self.lanes: dict[str, Lane] = defaultdict(Lane)

    def handlers(self) -> Handlers:
        names = ("log-start", "log-gap", "log-resumes", "log-end", "boot", "mastership", "role", "integrity")
        return {**dict.fromkeys((*names, "status"), self._on_event), "log-health": self._on_health}

    def finish(self, end_ms: float) -> None:
        for lane in self.lanes.values():
            lane.time_ms[lane.state] += end_ms - lane.since_ms

    def changes(self) -> Iterator[tuple[float, str, str]]:
        """Time, unit and state, in the order of time."""
        return iter(self._db.execute("SELECT * FROM state ORDER BY rowid"))

    def _on_health(self, event: Event) -> None:
        health = self.lanes[event.boot.unit].health
        for key in event.fields:
            health[key] = max(health.get(key, 0), event.number(key) or 0)

    def _on_event(self, event: Event) -> None:
        boot, fields = event.boot, event.fields
        lane = self.lanes[boot.unit]
        if event.name == "log-start":
            lane.boot, lane.reported, lane.missing = boot, None, False
            lane.master = False if boot.followed and not boot.led else None
        if lane.boot is not boot:
            return
        match event.name:
            case "log-gap" | "log-end" | "log-resumes":
                lane.missing = event.name != "log-resumes"
            case "boot":
                lane.master = False
            case "role" if lane.master is None:
                lane.master = False
            case "mastership":
                lane.master = fields.get("role") == "master"
                lane.reported = lane.reported or "unknown"
            case "status":
                lane.reported, lane.master = state_of(event), fields.get("role") == "master"
            case "integrity":
                lane.reported = state_of(event)
                if lane.reported != "out_of_order":
                    lane.master = fields.get("why") not in ("power_on", "desk_closed")
        state = lane.reported if lane.reported in STATES else "no_log"
        if lane.master is False and state != "out_of_order":
            state = "slave"
        self._enter(lane, event, "no_log" if lane.missing else state)

    def _enter(self, lane: Lane, event: Event, state: str) -> None:
        if state != lane.state:
            lane.time_ms[lane.state] += event.t_ms - lane.since_ms
            lane.state, lane.since_ms = state, event.t_ms
            self._db.execute("INSERT INTO state VALUES (?, ?, ?)", (event.t_ms, event.boot.unit, state))

"""The wagons' alarms, and declared compositions that are not the train's."""

from oti_host._logs.analysis.ledger import Handlers, Ledger
from oti_host._logs.analysis.model import Event, Place, found


class Wagons:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._alarms: dict[str, set[str]] = {}  # by unit

    def handlers(self) -> Handlers:
        return {"wagon": self._on_wagon, "declaration": self._on_declaration}

    def _on_wagon(self, event: Event) -> None:
        if "alarms" not in event.fields:
            return
        unit, alarms = event.fields.get("unit", "?"), set(event.fields["alarms"].split(",")) - {"none"}
        for alarm in sorted(alarms - self._alarms.get(unit, set())):
            text = f"Alarm in {unit}: {alarm.replace('_', ' ').replace(':', ' is ')}"
            sensor = alarm.partition(":")[0]
            self._ledger.report(found(event, "alarm", "warning", text, sensor, Place("unit", (unit,))))
        self._alarms[unit] = alarms

    def _on_declaration(self, event: Event) -> None:
        verdict = event.fields.get("verdict", "agrees")
        text = f"A declared composition was checked: {verdict.replace('_', ' ')}"
        self._ledger.report(
            found(event, "declaration", "info" if verdict == "agrees" else "warning", text, verdict)
        )

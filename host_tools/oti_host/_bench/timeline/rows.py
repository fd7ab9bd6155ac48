"""What the timeline says, in order. What the EVC saw is from its own decoding; only the why is from logs."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

from oti_host._bench.judge import Reaction, Verdict
from oti_host._bench.sim.recording import Recording
from oti_host._bench.timeline import wording
from oti_host._bench.timeline.radio_motion import milestones
from oti_host._evc.emulator import Evc, Reading, TrainData
from oti_host._evc.readings import NO_SIGNAL, Q_INTEGRITY, length
from oti_host._formats.causes import explain, explain_trust
from oti_host._formats.logline import LogLine, LogLineError, parse_line
from oti_host._scenario.model import Event

# A cause that the EVC's next change follows this soon is told with that change.
_TRANSIENT_MS = 600

_Log = list[tuple[float, LogLine]]


@dataclass(frozen=True)
class Row:
    """`kind` is event, truth, note, or the integrity that the EVC of `unit` read."""

    t_ms: float
    kind: str
    text: str
    unit: str = ""
    why: str = ""
    reactions: tuple[Reaction, ...] = ()


def rows(recording: Recording, verdict: Verdict) -> list[Row]:
    seen: list[Row] = []
    for unit, evc in recording.evcs.items():
        log = _parse(recording.logs[unit])
        readings = list(_readings(unit, evc, log, verdict))
        seen += [*readings, *_notes(unit, log, readings), *_train_data(unit, evc)]
        seen += [Row(change.t_ms, "note", change.text, unit) for change in evc.diagnostics.changes]
    seen += _trust(recording)
    if recording.scenario.radio:
        seen += [Row(t_ms, "truth", text) for t_ms, text in milestones(recording, recording.scenario.radio)]
    items: list[Event | Row] = [*recording.scenario.events, *seen]
    items.sort(key=lambda item: item.at_ms if isinstance(item, Event) else item.t_ms)
    result: list[Row] = []
    for _, group in groupby(items, lambda item: wording.likeness(item) if isinstance(item, Event) else None):
        run = list(group)
        result += [item for item in run if isinstance(item, Row)]
        if events := [item for item in run if isinstance(item, Event)]:
            result.append(Row(events[0].at_ms, "event", wording.events(events, recording.scenario)))
    return result


def _parse(lines: list[tuple[float, str]]) -> _Log:
    log = []
    for t_ms, line in lines:
        with suppress(LogLineError):  # the row then has no why
            log.append((t_ms, parse_line(line)))
    return log


def _readings(unit: str, evc: Evc, log: _Log, verdict: Verdict) -> Iterator[Row]:
    reactions = defaultdict(list)
    for reaction in verdict.reactions:
        if reaction.unit == unit:
            reactions[reaction.t_ms].append(reaction)
    for reading in evc.changes:
        text = length(reading) if reading.signal == "ok" or reading.length_m else ""
        why = _why(reading, log)
        yield Row(reading.t_ms, reading.integrity, text, unit, why, tuple(reactions[reading.t_ms]))


def _why(reading: Reading, log: _Log) -> str:
    if reading.signal in ("silent", "invalid_code"):
        return NO_SIGNAL[reading.signal]
    # The strict profile shows out of order by clearing the validity bits.
    state = "out_of_order" if reading.signal == "not_valid" else reading.integrity
    for index in reversed(range(bisect_right(log, float(reading.t_ms), key=lambda entry: entry[0]))):
        line = log[index][1]
        if line.event == "integrity" and line.fields.get("state") == state:
            return explain(line.fields)
    return NO_SIGNAL.get(reading.signal, "")


def _notes(unit: str, log: _Log, readings: list[Row]) -> Iterator[Row]:
    """What the master knows and its telegrams cannot say: above all, why Confirmed does not come."""
    told, before = "", 0
    for t_ms, line in log:
        at = bisect_right(readings, t_ms, key=lambda row: row.t_ms)
        if at != before:
            told, before = readings[at - 1].why, at
        fields = line.fields
        if line.event == "reset" and fields.get("result") == "ignored":
            yield Row(t_ms, "note", f"reset ignored: {explain(fields)}", unit)
        elif line.event == "mastership":
            told = ""
        elif line.event == "cause" or fields.get("step") in ("refused", "waiting"):
            text = explain(fields)
            transient = at < len(readings) and readings[at].t_ms - t_ms < _TRANSIENT_MS
            latched = at > 0 and readings[at - 1].kind == "lost"
            if text != told and not transient and not latched and fields.get("why") != "starting":
                told = text
                yield Row(t_ms, "note", f"not confirmed: {text}", unit)


def _trust(recording: Recording) -> Iterator[Row]:
    """From every unit, since a sign that is caught out in mid-train shows at an EVC only much later."""
    for unit, lines in recording.logs.items():
        for t_ms, line in _parse([entry for entry in lines if " trust " in entry[1]]):
            yield Row(t_ms, "note", explain_trust(line.fields, f"at {unit} port {line.fields.get('port')}"))


def _train_data(unit: str, evc: Evc) -> Iterator[Row]:
    before = TrainData(0)
    for data in evc.train_data_changes:
        if data.length_mismatch and not before.length_mismatch:
            text = f"length mismatch: the OTI's {data.length_m} m is not the entered or stored length"
            yield Row(data.t_ms, "note", text, unit)
        if data.awaits_validation and not before.awaits_validation:
            yield Row(data.t_ms, "note", f"{data.length_m} m awaits the driver's validation", unit)
        elif before.awaits_validation and not data.awaits_validation and data.length_m:
            yield Row(data.t_ms, "note", f"{data.length_m} m no longer awaits validation", unit)
        if data.q_integrity != before.q_integrity:
            text = f"Q_INTEGRITY {data.q_integrity}, {Q_INTEGRITY[data.q_integrity]}"
            yield Row(data.t_ms, "note", text, unit)
        before = data

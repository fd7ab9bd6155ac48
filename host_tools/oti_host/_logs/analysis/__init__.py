"""Turns serial logs into findings, in three passes whose memory does not grow with the logs.

1. `sources`, `lines`, `digest` and `store` read each file once, and keep its essence on disk.
2. `anchors` and `align` give each boot a clock on the common timeline, and `merge` orders the events.
3. Observers see the events that they name, and report findings to the `ledger`. A new kind of finding is
   a new observer, listed in `Analysis`.
"""

import gc
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from oti_host._formats.errors import InputError
from oti_host._logs.analysis import merge, wording
from oti_host._logs.analysis.align import BenchEnds, align
from oti_host._logs.analysis.breaches import Breaches
from oti_host._logs.analysis.episodes import Episodes
from oti_host._logs.analysis.inaugurations import Inaugurations
from oti_host._logs.analysis.ledger import Ledger, Observer
from oti_host._logs.analysis.lines import PROBLEMS, LogFile, Parser, why_no_record
from oti_host._logs.analysis.links import Links
from oti_host._logs.analysis.model import Event, Finding, Severity, natural
from oti_host._logs.analysis.ports import Ports
from oti_host._logs.analysis.radio_link import Radio
from oti_host._logs.analysis.reactions import Reactions
from oti_host._logs.analysis.sources import Reader, Source
from oti_host._logs.analysis.states import States
from oti_host._logs.analysis.store import Store
from oti_host._logs.analysis.units import Units, traceback_finding
from oti_host._logs.analysis.wagons import Wagons

MAX_BOOTS = 50_000


class Analysis:
    """Findings and events stay on disk, and can be read while `analyse` is open."""

    def __init__(self, store: Store, bench: BenchEnds | None) -> None:
        self._store = store
        self.files = store.files
        store.unwrap()
        self.timeline = align(store, bench)
        self.duration_ms = max(boot.end_ms for boot in store.boots)
        merge.merge(store, self.timeline.clocks)

        ledger = self.ledger = Ledger(store)
        reactions, links, states = Reactions(ledger), Links(ledger), States(store)
        radio = Radio(ledger)
        self._observe(
            ledger,
            Units(ledger),
            Ports(ledger),
            Wagons(ledger),
            Inaugurations(ledger),
            Episodes(ledger, reactions),
            Breaches(ledger),
            links,
            radio,
            states,
        )
        states.finish(self.duration_ms)
        self.states, self.links, self.reactions = states, links.finish(), reactions.summary()
        self.radio = radio.finish()
        self.units = self._along_the_train()

    @property
    def passed(self) -> bool:
        return not self.ledger.counts["breach"]

    def events(self) -> Iterator[Event]:
        return merge.events(self._store)

    def _observe(self, *observers: Observer) -> None:
        handlers = defaultdict(list)
        for observer in observers:
            for name, handler in observer.handlers().items():
                handlers[name].append(handler)
        for event in self.events():
            for handler in handlers.get(event.name, ()):
                handler(event)

    def _along_the_train(self) -> list[str]:
        """The units that have a log: train by train in their order, the longest first, then the rest."""
        places: dict[str, int] = {}
        for _, members in sorted(self.ledger.members.items(), key=lambda each: (-len(each[1]), each[0])):
            for member in members:
                places.setdefault(member.unit, len(places))
        return sorted(self.ledger.boots, key=lambda unit: (places.get(unit, len(places)), natural(unit)))


@contextmanager
def analyse(
    sources: Sequence[Source], advance: Callable[[int], None] = lambda _: None, bench: BenchEnds | None = None
) -> Iterator[Analysis]:
    """`advance` is told of the bytes read. For `bench` see `align`."""
    store = Store()
    try:
        remarks = [
            remark for source in sources for remark in _read(store, source, advance, len(sources) == 1)
        ]
        if not store.boots:
            first = remarks[0]
            raise InputError(f"{first.text}; no other file has a record either")
        analysis = Analysis(store, bench)
        for remark in remarks:
            analysis.ledger.report(remark)
        yield analysis
    except sqlite3.OperationalError as error:
        raise InputError(
            f"the temporary folder cannot be used: {error}; set TMPDIR to one with room"
        ) from None
    finally:
        store.db.close()


def _read(store: Store, source: Source, advance: Callable[[int], None], alone: bool) -> list[Finding]:
    """Return the findings about the file itself."""
    file, reader = LogFile(source.name), Reader(source, advance)
    store.begin(file)
    traceback = None
    with _no_collection():
        for rows, tracebacks in Parser(reader, file):
            store.add(rows, tracebacks)
            traceback = tracebacks[-1] if tracebacks else traceback
            if len(store.boots) > MAX_BOOTS:
                raise InputError(f"{source.name}: brings the boots to over {MAX_BOOTS:,}; give fewer logs")
    index, remarks = len(store.files) - 1, []

    def remark(severity: Severity, cause: str, text: str, line: int | None = None) -> None:
        remarks.append(Finding(0, "file", severity, "", f"{file.name}: {text}", cause, file=index, line=line))

    if not file.records:
        # A unit that stayed off leaves an empty log, and a folder may hold notes.
        text = "has no log record: " + why_no_record(file, reader, traceback)
        if alone or (source.named and (reader.head or reader.broken_archive)):
            raise InputError(f"{file.name}: {text}")
        remark("warning", "no_record", text)
        return remarks
    for kind, problem in file.problems.items():
        lines = wording.line_numbers(problem.ranges)
        text = f"{wording.count(problem.count, 'line')} not used, {PROBLEMS[kind]}: {lines}"
        remark("info" if kind in ("noise", "other_text") else "warning", kind, text, problem.ranges[0][0])
    if reader.broken_archive:
        remark("warning", "broken_archive", f"the gzip data is damaged or cut off after line {file.lines}")
    for text, line in store.early_tracebacks():
        finding = traceback_finding(text)
        finding.file, finding.line = index, line
        remarks.append(finding)
    return remarks


@contextmanager
def _no_collection() -> Iterator[None]:
    """Reading makes millions of tuples and no cycles, so looking for cycles is wasted time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()

"""Plain train detection with cab signalling: the baseline that needs no train integrity."""

from dataclasses import dataclass, field

from oti_host._trackside.interface import Authority, Change, State, Stretch, Trackside
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.position import resolve
from oti_host._trackside.report import PositionReport


@dataclass(slots=True)
class _Train:
    facing: Direction
    front_m: float  # it has come at least this far
    held: dict[int, bool] = field(default_factory=dict)  # its blocks, and whether each is On Sight

    def has_passed(self, place_m: float) -> bool:
        return self.facing * (self.front_m - place_m) > 0


class FixedBlock(Trackside):
    """A block is a TTD. A report only says which block a train is in, and frees nothing.

    A block is given to one train at a time. A train that starts inside one runs On Sight to its end.
    """

    def __init__(self, line: Line, authority_m: float) -> None:
        self.line = line
        self._authority_m = authority_m
        self._now_ms = 0
        self._states = [State.UNKNOWN] * len(line.ttd)
        self._changes: list[Change] = []
        self._sessions: set[int] = set()
        self._trains: dict[int, _Train] = {}

    def advance(self, now_ms: int) -> None:
        self._now_ms = now_ms

    def start_session(self, engine: int) -> None:
        self._sessions.add(engine)
        self._trains.pop(engine, None)

    def end_session(self, engine: int) -> None:
        self._sessions.discard(engine)
        self._trains.pop(engine, None)

    def train_data(self, engine: int, length_m: int) -> bool:
        return engine in self._sessions

    def position_report(self, report: PositionReport) -> None:
        if report.nid_engine in self._sessions and (position := resolve(self.line, report)):
            train = self._trains.setdefault(report.nid_engine, _Train(position.facing, position.min_front_m))
            if not train.has_passed(position.min_front_m):
                train.front_m = position.min_front_m

    def train_detection(self, ttd: int, occupied: bool) -> None:
        state, block = State.OCCUPIED if occupied else State.FREE, self.line.ttd[ttd]
        if state is self._states[ttd]:
            return
        self._states[ttd] = state
        self._changes.append(Change(self._now_ms, block.start_m, block.end_m, state, "TTD", block.name))
        for train in () if occupied else self._trains.values():
            # Only the train that had the block in Full Supervision can have run through it.
            if train.held.pop(ttd, True) is False and not train.has_passed(block.exit_m(train.facing)):
                train.front_m = block.exit_m(train.facing)

    def authorise(
        self, engine: int, *, limit_m: float | None = None, on_sight: bool = False
    ) -> Authority | None:
        if not (train := self._trains.get(engine)):
            return None
        facing, others = train.facing, [other for other in self._trains.values() if other is not train]
        end_m = train.front_m + facing * self._authority_m
        if limit_m is not None and facing * (end_m - limit_m) > 0:
            end_m = limit_m
        waits = any(
            self._block_of(o) == self._block_of(train) and not train.has_passed(o.front_m) for o in others
        )
        held: dict[int, bool] = {}
        for ttd in () if train.has_passed(end_m) else self.line.ttd_under(train.front_m, end_m)[::facing]:
            entry_m, clear = self.line.ttd[ttd].entry_m(facing), self._states[ttd] is State.FREE
            open_to_it = (clear or on_sight) and not waits and not any(ttd in other.held for other in others)
            if not (ttd in train.held or train.has_passed(entry_m) or open_to_it):
                end_m = entry_m
                break
            held[ttd] = train.held.get(ttd, not clear)
        train.held = held
        doubtful = [self.line.ttd[ttd] for ttd, in_sight in held.items() if in_sight]
        if not doubtful:
            return Authority(facing, end_m)
        return Authority(facing, end_m, doubtful[0].entry_m(facing), doubtful[-1].exit_m(facing))

    def _block_of(self, train: _Train) -> int:
        vss = self.line.vss_at(train.front_m, train.facing)
        return self.line.ttd_of[vss] if 0 <= vss < len(self.line.vss) else vss

    def states(self) -> list[Stretch]:
        return [Stretch(b.start_m, b.end_m, s) for b, s in zip(self.line.ttd, self._states, strict=True)]

    def take_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

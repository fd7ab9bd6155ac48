"""Plain train detection with cab signalling: the baseline that needs no train integrity."""

from oti_host._trackside.interface import Authority, Change, State, Stretch, Trackside
from oti_host._trackside.line import Line
from oti_host._trackside.position import Position, resolve
from oti_host._trackside.report import PositionReport


class FixedBlock(Trackside):
    """A block is a TTD. A report only says which block a train is in, and frees nothing.

    A train that starts inside a block runs On Sight to its end. A block is held for one train at a time,
    until that train has passed it or ends its session.
    """

    def __init__(self, line: Line, authority_m: float) -> None:
        self.line = line
        self._authority_m = authority_m
        self._now_ms = 0
        self._states = [State.UNKNOWN] * len(line.ttd)
        self._changes: list[Change] = []
        self._positions: dict[int, Position | None] = {}
        self._held: dict[int, dict[int, bool]] = {}  # by train and block: whether it is On Sight

    def advance(self, now_ms: int) -> None:
        self._now_ms = now_ms

    def start_session(self, engine: int) -> None:
        self._positions[engine], self._held[engine] = None, {}

    def end_session(self, engine: int) -> None:
        self._positions.pop(engine, None)
        self._held.pop(engine, None)

    def train_data(self, engine: int, length_m: int) -> bool:
        return engine in self._positions

    def position_report(self, report: PositionReport) -> None:
        if report.nid_engine in self._positions and (position := resolve(self.line, report)):
            self._positions[report.nid_engine] = position

    def train_detection(self, ttd: int, occupied: bool) -> None:
        state, block = State.OCCUPIED if occupied else State.FREE, self.line.ttd[ttd]
        if state is not self._states[ttd]:
            self._states[ttd] = state
            self._changes.append(Change(self._now_ms, block.start_m, block.end_m, state, "TTD", block.name))

    def authorise(
        self, engine: int, *, limit_m: float | None = None, on_sight: bool = False
    ) -> Authority | None:
        if not (position := self._positions.get(engine)):
            return None
        facing, from_m = position.facing, position.min_front_m
        end_m = from_m + facing * self._authority_m
        if limit_m is not None and facing * (end_m - limit_m) > 0:
            end_m = limit_m
        ahead = self.line.ttd_under(from_m, end_m)[::facing] if facing * (end_m - from_m) > 0 else range(0)
        before, held = self._held[engine], dict[int, bool]()
        for ttd in ahead:
            entry_m = self.line.ttd[ttd].entry_m(facing)
            inside = facing * (from_m - entry_m) > 0
            taken = any(ttd in blocks for other, blocks in self._held.items() if other != engine)
            clear = self._states[ttd] is State.FREE
            if (
                ttd not in before
                and not inside
                and (taken or not (clear or on_sight) or self._waits(position))
            ):
                end_m = entry_m
                break
            held[ttd] = before.get(ttd, not clear)
        self._held[engine] = held
        doubtful = [self.line.ttd[ttd] for ttd, in_sight in held.items() if in_sight]
        if not doubtful:
            return Authority(facing, end_m)
        return Authority(facing, end_m, doubtful[0].entry_m(facing), doubtful[-1].exit_m(facing))

    def _waits(self, position: Position) -> bool:
        """Whether another train is ahead of it on the approach, or in its own block."""
        block = self._block_at(position)
        return any(
            other
            and self._block_at(other) == block
            and position.facing * (other.front_m - position.front_m) > 0
            for other in self._positions.values()
        )

    def _block_at(self, position: Position) -> int:
        vss = self.line.vss_at(position.min_front_m)
        return self.line.ttd_of[vss] if 0 <= vss < len(self.line.vss) else vss

    def states(self) -> list[Stretch]:
        return [Stretch(b.start_m, b.end_m, s) for b, s in zip(self.line.ttd, self._states, strict=True)]

    def take_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

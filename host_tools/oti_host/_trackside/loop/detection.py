"""Trackside train detection. It sees an occupation at once, and a clearance after its delay."""

from collections.abc import Iterable

from oti_host._trackside.line import Line
from oti_host._trackside.loop.rbc import Rbc
from oti_host._trackside.loop.vehicles import Rake


class Detection:
    def __init__(self, line: Line, rbc: Rbc, delay_s: float, rakes: Iterable[Rake]) -> None:
        self._line, self._rbc, self._delay_ms = line, rbc, 1000 * delay_s
        self._seen_ms = {ttd: 0.0 for rake in rakes for ttd in line.ttd_under(rake.low_m, rake.high_m)}
        for ttd in range(len(line.ttd)):
            rbc.train_detection(ttd, ttd in self._seen_ms)

    def update(self, now_ms: float, rakes: Iterable[Rake], runs_m: dict[Rake, float]) -> None:
        """`runs_m` is how far each moving rake has just run."""
        line = self._line
        for rake in rakes:
            direction, run_m = rake.direction, runs_m.get(rake, 0)
            for ttd in line.ttd_under(rake.low_m, rake.high_m)[::direction]:
                if ttd not in self._seen_ms:
                    self._rbc.train_detection(ttd, True)
                self._seen_ms[ttd] = now_ms
                if (
                    run_m
                    and 0 < direction * (rake.end_m(direction) - line.ttd[ttd].entry_m(direction)) <= run_m
                ):
                    self._rbc.axle_movement(ttd, direction)
        for ttd in [ttd for ttd, seen_ms in self._seen_ms.items() if now_ms - seen_ms > self._delay_ms]:
            del self._seen_ms[ttd]
            self._rbc.train_detection(ttd, False)

"""Where an EVC believes its front end to be: from the last balise group, with an error inside its claim."""

import random

from oti_host._trackside.line import Direction, Line
from oti_host._trackside.loop.model import LineTable


class Odometry:
    def __init__(self, line: Line, table: LineTable, facing: Direction, chance: random.Random) -> None:
        self._line, self._facing, self._chance = line, facing, chance
        self._fixed_m, self._share = table.odometry_m, table.odometry_percent / 100
        self._spacing_m = table.balise_spacing_m
        self._offset_m = self._slip = 0.0
        self._true_m: float | None = None
        self.lrbg = line.balise_groups[0]
        self.front_m = self.doubt_m = 0.0

    def update(self, true_m: float) -> None:
        if true_m == self._true_m:
            return
        run_m = self._facing * (true_m - self.lrbg.place_m)
        if self._true_m is None or not 0 <= run_m < self._spacing_m:
            group = self._line.last_group_passed(true_m, self._facing) or self.lrbg
            if self._true_m is None or group is not self.lrbg:
                self.lrbg = group
                self._offset_m, self._slip = self._error(self._fixed_m), self._error(self._share)
        self._true_m = true_m
        measured_m = (true_m - self.lrbg.place_m) * (1 + self._slip)
        self.front_m = self.lrbg.place_m + self._offset_m + measured_m
        # The share is of the true distance, which the wheel may have read short.
        self.doubt_m = self._fixed_m + abs(measured_m) * self._share / (1 - self._share)

    @property
    def min_front_m(self) -> float:
        return self.front_m - self._facing * self.doubt_m

    @property
    def max_front_m(self) -> float:
        return self.front_m + self._facing * self.doubt_m

    def _error(self, bound: float) -> float:
        """A third of all errors lie on the bound, where a mistake in a margin would show."""
        return min(max(self._chance.uniform(-1.5, 1.5), -1), 1) * bound

"""A driver who runs as fast as the authority allows, and sees vehicles only when running On Sight."""

import math

from oti_host._trackside.loop.cab import Cab, on_sight_stretch
from oti_host._trackside.loop.model import LineTable
from oti_host._trackside.loop.vehicles import STEP_S, Rake

# The confidence interval grows on the way to a stop, so the brake needs some reserve.
BRAKE_RESERVE = 1.3
_STANDS_OFF_M = 5.0
_CREEP_M_S = 0.05


class Driver:
    def __init__(self, cab: Cab, table: LineTable) -> None:
        self.cab = cab
        self._table, self._length_m = table, table.length_m
        self.drives = False
        self.kmh: float | None = None
        self.to_m: float | None = None
        self.couples = False

    def next_speed_m_s(self, rake: Rake) -> float:
        """For the next step. A driver who has to stop uses the plain braking rate."""
        cab = self.cab
        if not self.drives or not (cab.left_line or (cab.may_run and cab.authority)):
            return coasting_m_s(rake)
        top_m_s = min(self._table.kmh, self.kmh or math.inf) / 3.6
        wanted_m_s = min(
            rake.speed_m_s + rake.acceleration_m_s2 * STEP_S,
            max(top_m_s, coasting_m_s(rake)),
            self._authority_m_s(rake),
            self._sight_m_s(rake),
        )
        speed_m_s = max(wanted_m_s, rake.speed_m_s - BRAKE_RESERVE * rake.braking_m_s2 * STEP_S)
        # It starts off only where it can really get going.
        return speed_m_s if speed_m_s >= min(_CREEP_M_S, rake.acceleration_m_s2 * STEP_S) else 0

    def _authority_m_s(self, rake: Rake) -> float:
        cab, facing, odometry = self.cab, self.cab.facing, self.cab.odometry
        if not cab.authority:  # it has left the line
            room_m = math.inf if self.to_m is None else facing * (self.to_m - rake.end_m(facing))
            return _approach_m_s(rake, room_m)
        speed_m_s = _approach_m_s(rake, facing * (cab.authority.end_m - odometry.max_front_m))
        stretch = on_sight_stretch(cab.authority)
        if stretch and facing * (stretch[1] - odometry.min_front_m) > 0:
            slow_m_s = self._table.on_sight_kmh / 3.6
            room_m = facing * (stretch[0] - odometry.max_front_m) + slow_m_s**2 / (2 * rake.braking_m_s2)
            speed_m_s = min(speed_m_s, max(slow_m_s, _approach_m_s(rake, room_m)))
        return speed_m_s

    def _sight_m_s(self, rake: Rake) -> float:
        """Off the line, another signalling system keeps the trains apart."""
        facing, authority = self.cab.facing, self.cab.authority
        if not (other := rake.neighbours.get(facing)):
            return math.inf
        place_m = other.end_m(facing.opposite)
        stretch = authority and on_sight_stretch(authority)
        if 0 < place_m < self._length_m and not (stretch and min(stretch) - 1 <= place_m <= max(stretch) + 1):
            return math.inf
        return _approach_m_s(rake, rake.gap_m(facing) - (0 if self.couples else _STANDS_OFF_M))


def coasting_m_s(rake: Rake) -> float:
    """A rake that nobody drives brakes by itself, as a part does when its brake pipe opens."""
    return max(rake.speed_m_s - rake.braking_m_s2 * STEP_S, 0)


def _approach_m_s(rake: Rake, room_m: float) -> float:
    """The speed that can be held for one step and then braked away within `room_m`."""
    step_m_s = rake.braking_m_s2 * STEP_S
    return math.sqrt(step_m_s**2 + 2 * rake.braking_m_s2 * max(room_m, 0)) - step_m_s

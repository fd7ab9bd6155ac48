"""A track laid on the WGS 84 ellipsoid. It shares no code with the firmware's geometry."""

import math
from collections.abc import Sequence

from oti_host._scenario.model import Curve

_STEP_M = 5.0  # a chord this long lies 1 cm inside a curve of 300 m radius
_EQUATOR_M, _ECCENTRICITY_2 = 6378137.0, 6.69437999014e-3


def moved(lat: float, lon: float, north_m: float, east_m: float) -> tuple[float, float]:
    """A place a few metres away. Angles are in radians."""
    w = 1 - _ECCENTRICITY_2 * math.sin(lat) ** 2
    across_m = _EQUATOR_M / math.sqrt(w)
    return lat + north_m * w / (across_m * (1 - _ECCENTRICITY_2)), lon + east_m / (across_m * math.cos(lat))


class Track:
    """Laid as far as it is asked for, both ways from 0 m."""

    def __init__(self, latitude: float, longitude: float, heading: float, curves: Sequence[Curve]) -> None:
        self._curves, self._heading = curves, heading
        start = (math.radians(latitude), math.radians(longitude))
        self._ahead, self._behind = [start], [start]

    def heading(self, at_m: float) -> float:
        heading = self._heading
        for curve in self._curves:
            if at_m > curve.at_m:
                turn = min(at_m - curve.at_m, curve.length_m) / curve.radius_m
                heading += turn if curve.turns == "right" else -turn
        return heading

    def place(self, at_m: float) -> tuple[float, float]:
        points, step_m = (self._ahead, _STEP_M) if at_m >= 0 else (self._behind, -_STEP_M)
        index, part = divmod(at_m / step_m, 1)
        while len(points) < index + 2:
            heading = self.heading((len(points) - 0.5) * step_m)
            points.append(moved(*points[-1], step_m * math.cos(heading), step_m * math.sin(heading)))
        (lat, lon), (next_lat, next_lon) = points[int(index)], points[int(index) + 1]
        return lat + (next_lat - lat) * part, lon + (next_lon - lon) * part

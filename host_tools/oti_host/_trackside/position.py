"""From a position report to places on the line, and back."""

import math
from dataclasses import dataclass

from oti_host._evc.q_integrity import Q
from oti_host._trackside.line import BaliseGroup, Direction, Line
from oti_host._trackside.report import STANDSTILL, UNKNOWN_DISTANCE, Mode, PositionReport, Scale, Side


@dataclass(frozen=True, slots=True)
class Position:
    """What one report says, in metres from the line's start. Places may lie beyond the line."""

    facing: Direction
    moving: Direction | None  # None where the report does not say
    speed_kmh: int
    front_m: float  # estimated
    min_front_m: float
    max_front_m: float
    confirmed_rear_m: float | None  # only with a confirmation, by the device or by the driver

    def min_rear_m(self, length_m: float) -> float:
        return self.min_front_m - self.facing * length_m

    def max_rear_m(self, length_m: float) -> float:
        return self.max_front_m - self.facing * length_m


def resolve(line: Line, report: PositionReport) -> Position | None:
    """None if the position is unknown or ambiguous, or if the LRBG is not one of this line's."""
    group = line.balise_groups.get(report.nid_lrbg)
    if group is None or UNKNOWN_DISTANCE in (report.d_lrbg, report.l_doubtover, report.l_doubtunder):
        return None
    facing, side = _direction(group, report.q_dirlrbg), _direction(group, report.q_dlrbg)
    if facing is None or side is None:
        return None
    metres = report.q_scale.metres
    front_m = group.place_m + side * metres(report.d_lrbg)
    return Position(
        facing=facing,
        moving=_direction(group, report.q_dirtrain),
        speed_kmh=0 if report.v_train == STANDSTILL else 5 * report.v_train,
        front_m=front_m,
        min_front_m=front_m - facing * metres(report.l_doubtover),
        max_front_m=front_m + facing * metres(report.l_doubtunder),
        confirmed_rear_m=None if report.l_trainint is None else front_m - facing * report.l_trainint,
    )


def make_report(
    now_ms: int,
    engine: int,
    lrbg: BaliseGroup,
    front_m: float,
    facing: Direction,
    *,
    doubt_m: float = 0,
    integrity: Q = Q.NO_INFORMATION,
    confirmed_rear_m: float | None = None,
    speed_kmh: float = 0,
    mode: Mode = Mode.FS,
) -> PositionReport:
    """The report of an on-board that puts its front end within `doubt_m` of `front_m`.

    Rounding only ever widens the confidence interval and lengthens L_TRAININT. `speed_kmh` is negative
    for a train that moves backwards. A confirmation needs `confirmed_rear_m`: the min safe rear end when
    the train was last known to be whole.
    """
    offset_m = front_m - lrbg.place_m
    scale = Scale.METRE if max(abs(offset_m), doubt_m) < UNKNOWN_DISTANCE - 2 else Scale.TEN_METRES
    step_m = scale.metres(1)
    steps = round(offset_m / step_m)
    sent_front_m = lrbg.place_m + steps * step_m
    rounded_on_m = facing * (sent_front_m - front_m)
    l_trainint = None
    if integrity.is_confirmation and confirmed_rear_m is not None:
        l_trainint = math.ceil(facing * (sent_front_m - confirmed_rear_m))
    return PositionReport(
        t_train=now_ms // 10 % 2**32,
        nid_engine=engine,
        q_scale=scale,
        nid_lrbg=lrbg.nid,
        d_lrbg=abs(steps),
        q_dirlrbg=_side(lrbg, facing),
        q_dlrbg=_side(lrbg, steps or facing),
        l_doubtover=max(0, math.ceil((doubt_m + rounded_on_m) / step_m)),
        l_doubtunder=max(0, math.ceil((doubt_m - rounded_on_m) / step_m)),
        q_integrity=integrity,
        l_trainint=l_trainint,
        v_train=math.ceil(abs(speed_kmh) / 5) or STANDSTILL,
        q_dirtrain=_side(lrbg, -facing if speed_kmh < 0 else facing),
        m_mode=mode,
    )


def _direction(group: BaliseGroup, side: Side) -> Direction | None:
    if side is Side.UNKNOWN:
        return None
    return group.nominal if side is Side.NOMINAL else group.nominal.opposite


def _side(group: BaliseGroup, sign: int) -> Side:
    return Side.NOMINAL if sign * group.nominal > 0 else Side.REVERSE

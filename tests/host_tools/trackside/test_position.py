import random
from dataclasses import replace

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.line import BaliseGroup, Direction, Line
from oti_host._trackside.position import Position, make_report, resolve
from oti_host._trackside.report import UNKNOWN_DISTANCE, PositionReport, Scale, Side, decode, encode

UP, DOWN = Direction
LINE = Line([[1000]], [BaliseGroup(1, 400), BaliseGroup(2, 400.5, DOWN)])
REPORT = PositionReport(
    t_train=0,
    nid_engine=7,
    q_scale=Scale.DECIMETRE,
    nid_lrbg=1,
    d_lrbg=1000,
    q_dirlrbg=Side.NOMINAL,
    q_dlrbg=Side.NOMINAL,
    l_doubtover=100,
    l_doubtunder=50,
    q_integrity=Q.EXTERNAL,
    l_trainint=160,
    v_train=8,
    q_dirtrain=Side.NOMINAL,
)


@pytest.mark.parametrize(
    ("change", "position"),
    [
        ({}, Position(UP, UP, 40, 500, 490, 505, 340)),
        ({"nid_lrbg": 2}, Position(DOWN, DOWN, 40, 300.5, 310.5, 295.5, 460.5)),
        ({"q_dirlrbg": Side.REVERSE}, Position(DOWN, UP, 40, 500, 510, 495, 660)),
        ({"nid_lrbg": 3}, None),
        ({"q_dlrbg": Side.UNKNOWN}, None),
        ({"l_doubtover": UNKNOWN_DISTANCE}, None),
    ],
)
def test_resolve(change, position):
    assert resolve(LINE, replace(REPORT, **change)) == position


def test_rounding_never_hides_a_part_of_the_train():
    rng = random.Random(0)
    for _ in range(300):
        facing, group = rng.choice([UP, DOWN]), LINE.balise_groups[rng.choice([1, 2])]
        front_m, doubt_m = rng.uniform(-50_000, 50_000), rng.uniform(0, 30)
        rear_m = front_m - facing * rng.uniform(20, 700)
        report = make_report(
            0,
            7,
            group,
            front_m,
            facing,
            doubt_m=doubt_m,
            integrity=Q.EXTERNAL,
            confirmed_rear_m=rear_m,
        )
        position = resolve(LINE, decode(encode(report)))
        assert position.facing is facing
        assert doubt_m <= facing * (position.max_front_m - front_m) < doubt_m + 10
        assert doubt_m <= facing * (front_m - position.min_front_m) < doubt_m + 10
        assert 0 <= facing * (rear_m - position.confirmed_rear_m) < 1

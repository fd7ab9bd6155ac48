import math
import random

import pytest
from geographiclib.geodesic import Geodesic

from oti.radio import geo
from support.radio_rig import STEPS


def test_distances_agree_with_geographiclib_all_over_the_earth():
    chance = random.Random(1)
    for _ in range(1500):
        lat, lon = round(chance.uniform(-80, 80) * STEPS), round(chance.uniform(-180, 180) * STEPS)
        lon = chance.choice((lon, 0, 180 * STEPS, -180 * STEPS))
        metres = chance.choice((50, 1500, 4095)) * chance.random()
        there = Geodesic.WGS84.Direct(lat / STEPS, lon / STEPS, chance.uniform(0, 360), metres)
        north, east = geo.offset_cm(lat, lon, round(there["lat2"] * STEPS), round(there["lon2"] * STEPS))
        assert geo.norm(north, east) / 100 == pytest.approx(metres, abs=0.05 + metres * 1.3e-4)
        middle = Geodesic.WGS84.Direct(lat / STEPS, lon / STEPS, there["azi1"], metres / 2)
        assert north / 100 == pytest.approx(metres * math.cos(math.radians(middle["azi2"])), abs=0.1)
        assert east / 100 == pytest.approx(metres * math.sin(math.radians(middle["azi2"])), abs=0.25)


def test_a_far_place_stays_far_and_the_poles_are_places():
    assert geo.offset_cm(0, 0, -10 * STEPS, 170 * STEPS) == pytest.approx((-3_686_000, 3_697_000), abs=500)
    assert geo.offset_cm(90 * STEPS, 0, 90 * STEPS, 1000) == (0, 0)


def test_direction_is_the_cosine_and_the_sine():
    for course in range(5400):
        angle = math.radians(course / 10)
        wanted = (geo.ONE * math.cos(angle), geo.ONE * math.sin(angle))
        assert geo.direction(course) == pytest.approx(wanted, abs=2)


def test_norm_is_the_integer_root_up_to_230_m():
    chance = random.Random(2)
    pairs = [(0, 0), (1, 1), (0, -7), (23_000, 23_000)]
    for north, east in pairs + [
        (chance.randint(-23_000, 23_000), chance.randint(0, 999)) for _ in range(999)
    ]:
        assert geo.norm(north, east) == math.isqrt(north * north + east * east)
    assert geo.norm(23_001, 0) == geo.norm(0, 23_001) == 23_002

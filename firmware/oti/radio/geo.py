"""Short distances on the WGS 84 ellipsoid, in integers that stay within the Pico's 31 bits.

Latitude and longitude count 1/40000 of a minute (4.6 cm). A course counts tenths of a degree from north.
"""

from array import array

MINUTE = 40000
DEGREE = 60 * MINUTE
ONE = 1 << 14  # of `direction`

_FAR = 800000  # 37 km of latitude; a greater difference counts as this
_ROOT_LIMIT = 23000  # two such squares still add up to a small integer


def _tables() -> tuple["array[int]", "array[int]", "array[int]"]:
    """For each degree: its sine, and the cm in a step of latitude and of longitude, times 2^16."""
    sines, norths, easts = array("i"), array("i"), array("i")
    one = 10**12
    sine, cosine = 0, one
    for _ in range(92):
        w = 6694379990 * sine * sine // one // one  # the eccentricity times the sine, squared
        step = 303976423  # 1000 times the step along the equator
        sines.append((sine * ONE + one // 2) // one)
        norths.append(step * 993305620 * (one + w * 3 // 2 + w * w * 15 // 8 // one) // one // one)
        easts.append(step * cosine * (one + w // 2 + w * w * 3 // 8 // one) // one // one // 1000)
        sine, cosine = (
            (sine * 999847695156 + cosine * 17452406437) // one,
            (cosine * 999847695156 - sine * 17452406437) // one,
        )
    return sines, norths, easts


_SINES, _NORTHS, _EASTS = _tables()


def _between(table: "array[int]", index: int, part: int, parts: int) -> int:
    return table[index] + (table[index + 1] - table[index]) * part // parts


def _sine(course: int) -> int:
    half = course % 1800
    quarter = min(half, 1800 - half)
    value = _between(_SINES, quarter // 10, quarter % 10, 10)
    return value if course % 3600 < 1800 else -value


def direction(course: int) -> tuple[int, int]:
    """The parts toward north and east of a vector of length ONE."""
    return _sine(course + 900), _sine(course)


def _cm(steps: int, scale: int) -> int:
    steps = max(-_FAR, min(steps, _FAR))
    return ((steps >> 8) * scale + ((steps & 255) * scale >> 8) + 128) >> 8


def offset_cm(from_lat: int, from_lon: int, lat: int, lon: int) -> tuple[int, int]:
    """How far north and east the second point lies."""
    middle = abs(from_lat + lat) >> 1
    degree, part = middle // DEGREE, middle % DEGREE // 1000
    east = lon - from_lon
    if abs(east) > 180 * DEGREE:
        east -= 360 * DEGREE if east > 0 else -360 * DEGREE
    return (
        _cm(lat - from_lat, _between(_NORTHS, degree, part, DEGREE // 1000)),
        _cm(east, _between(_EASTS, degree, part, DEGREE // 1000)),
    )


def norm(north: int, east: int) -> int:
    """The length of a vector, to one part in 10,000 or to the unit below."""
    north, east, shift = abs(north), abs(east), 0
    while max(north, east) >> shift > _ROOT_LIMIT:
        shift += 1
    half = 1 << shift >> 1
    north, east = (north + half) >> shift, (east + half) >> shift
    square = north * north + east * east
    root = max(north, east) + (min(north, east) >> 1)  # never too small, as Newton's method needs
    while root and root > square // root:
        root = (root + square // root) >> 1
    return root << shift

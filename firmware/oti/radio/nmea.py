"""NMEA 0183 as receivers send it. RMC gives the fix; GGA can only veto it, by its dilution of precision."""

from oti.radio.geo import DEGREE, MINUTE

DAY_MS = 86400000
MAX_SENTENCE = 120  # the standard's 82 is too few for seven decimals
MAX_HDOP = 50  # in tenths

_MAX_KNOTS = 330  # 611 km/h
_MEASURED = (b"", b"A", b"D", b"F", b"P", b"R")  # RMC's modes, but for estimated, manual, simulated and none


class Fix:
    """`time_ms` is UTC within the day. `course` is None where the receiver gives none, as at standstill."""

    def __init__(self, time_ms: int, lat: int, lon: int, speed_mm_s: int, course: int | None) -> None:
        self.time_ms, self.lat, self.lon = time_ms, lat, lon
        self.speed_mm_s, self.course = speed_mm_s, course


def _decimal(field: bytes, places: int, below: int) -> int:
    """The number times 10^places, cut off there. Raises ValueError unless it is plain and `below`."""
    parts = field.split(b".")
    fraction = parts[1] if len(parts) == 2 else b""
    if len(parts) > 2 or not (parts[0] + fraction).isdigit() or int(b"0" + parts[0]) >= below:
        raise ValueError
    return int(parts[0] + (fraction + b"000000")[:places])


def _angle(field: bytes, side: bytes, sides: tuple[bytes, bytes], most: int) -> int:
    split = len(field.split(b".")[0]) - 2
    if split < 1:
        raise ValueError
    millionths = _decimal(field[split:], 6, 60)
    angle = _decimal(field[:split], 0, 181) * DEGREE + (millionths + 12) // (1000000 // MINUTE)
    if angle > most * DEGREE:
        raise ValueError
    return -angle if sides.index(side) else angle


def _fix(fields: list[bytes]) -> Fix:
    time = fields[1]
    if len(time.split(b".")[0]) != 6:
        raise ValueError
    minutes = _decimal(time[:2], 0, 24) * 60 + _decimal(time[2:4], 0, 60)
    milliknots = _decimal(fields[7], 3, _MAX_KNOTS)
    return Fix(
        (minutes * 60000 + _decimal(time[4:], 3, 61)) % DAY_MS,
        _angle(fields[3], fields[4], (b"N", b"S"), 90),
        _angle(fields[5], fields[6], (b"E", b"W"), 180),
        (milliknots * 463 + 450) // 900,
        _decimal(fields[8], 1, 361) if fields[8] else None,
    )


def _checksum(text: bytes) -> bytes:
    total = 0
    for byte in text:
        total ^= byte
    return ("%02X" % total).encode()


class Reader:
    """Turns a byte stream into fixes. It holds at most MAX_SENTENCE bytes between calls."""

    def __init__(self) -> None:
        self._rest = b""
        self._diluted = False
        self.stamp = b""  # the date and time of the latest fix, as the receiver wrote them
        self.bad = 0  # RMC and GGA sentences with a wrong checksum or field

    def feed(self, data: bytes) -> list[Fix]:
        # A sentence runs from $ to its checksum, so line ends and binary messages need no understanding.
        chunks = (self._rest + data).split(b"$")
        self._rest = b""
        fixes = []
        for index in range(1, len(chunks)):
            chunk = chunks[index]
            star = chunk.find(b"*", 0, MAX_SENTENCE - 3)
            if 0 <= star <= len(chunk) - 3:
                # Garmin's own PGRMC is no RMC.
                if chunk[2:6] in (b"RMC,", b"GGA,") and chunk[:1] != b"P":
                    fix = self._take(chunk[:star], chunk[star + 1 : star + 3])
                    if fix:
                        fixes.append(fix)
            elif index == len(chunks) - 1 and len(chunk) < MAX_SENTENCE:
                self._rest = b"$" + chunk
        return fixes

    def _take(self, text: bytes, checksum: bytes) -> Fix | None:
        fields = text.split(b",")
        try:
            if checksum.upper() != _checksum(text) or len(fields) < 10:
                raise ValueError
            if text[2:5] == b"GGA":
                self._diluted = bool(fields[8]) and _decimal(fields[8], 1, 10000) > MAX_HDOP
            elif fields[2] == b"A" and b"".join(fields[12:13]) in _MEASURED and not self._diluted:
                fix = _fix(fields)
                self.stamp = fields[9] + fields[1]
                return fix
        except ValueError:
            self.bad += 1
        return None

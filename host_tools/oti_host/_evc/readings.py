"""What an EVC has read, in words and as fields."""

from dataclasses import asdict
from typing import Any

from oti_host._evc import codes
from oti_host._evc.emulator import Reading

STATES = {
    codes.CONFIRMED: "Confirmed",
    codes.UNKNOWN: "Unknown",
    codes.LOST: "Lost",
    codes.OUT_OF_ORDER: "Out of order",
    codes.NO_SIGNAL: "No signal",
}
NO_SIGNAL = {
    "silent": "no fresh telegram comes",
    "invalid_code": "the telegram holds an invalid code",
    "not_valid": "the telegram marks its integrity signals as not valid",
}
Q_INTEGRITY = ("no information", "confirmed by external source", "confirmed by driver", "lost")


def length(reading: Reading) -> str:
    if reading.length_m is None:
        return "OTI-L out of order" if reading.length_state == "out_of_order" else "no length"
    return f"{reading.length_m} m" + ("" if reading.sil is None else f", SIL tag {reading.sil}")


def text(reading: Reading) -> str:
    return f"{STATES[reading.integrity]}, {NO_SIGNAL.get(reading.signal) or length(reading)}"


def fields(reading: Reading) -> dict[str, Any]:
    return {key: value for key, value in asdict(reading).items() if key != "t_ms"}

"""What an EVC has read, in words and as fields."""

from dataclasses import asdict
from typing import Any

from oti_host._bench.timeline import wording
from oti_host._evc import codes
from oti_host._evc.emulator import Reading

STATES = {
    codes.CONFIRMED: "Confirmed",
    codes.UNKNOWN: "Unknown",
    codes.LOST: "Lost",
    codes.OUT_OF_ORDER: "Out of order",
    codes.NO_SIGNAL: "No signal",
}


def text(reading: Reading) -> str:
    return f"{STATES[reading.integrity]}, {wording.NO_SIGNAL.get(reading.signal) or wording.length(reading)}"


def fields(reading: Reading) -> dict[str, Any]:
    return {key: value for key, value in asdict(reading).items() if key != "t_ms"}

"""A frame as it is shown, and the checks that both links share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from oti_host._evc.sdt import sc32

Value = int | str | None


class Field(NamedTuple):
    name: str
    value: Value
    meaning: str = ""


class Sequence(NamedTuple):
    """Who counts, the count, and where it wraps."""

    source: str
    number: int
    modulus: int


@dataclass
class Frame:
    """`problems` make it bad; `notes` do not. `sealed` is whether its safety code is right."""

    kind: str = "?"
    fields: list[Field] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sealed: bool = False
    sequence: Sequence | None = None
    offset: int = 0
    raw: bytes = b""
    cut: bool = False  # by the start or the end of the capture

    @property
    def status(self) -> str:
        return "cut" if self.cut else "bad" if self.problems else "good"

    def add(self, name: str, value: Value, meaning: str = "") -> None:
        self.fields.append(Field(name, value, meaning))

    def check_code(self, content: bytes, start: int, seed: int, zero_as_ones: bool = False) -> None:
        """`content` ends with the SC-32 of what lies between `start` and it."""
        sent, computed = int.from_bytes(content[-4:]), sc32(content[start:-4], seed)
        self.sealed = sent == computed or (zero_as_ones and (sent, computed) == (0xFFFFFFFF, 0))
        self.add("safety_code", f"0x{sent:08X}", "right" if self.sealed else "wrong")
        if not self.sealed:
            problem = f"the safety code is 0x{sent:08X}, but the content gives 0x{computed:08X}"
            if flipped := _single_bit_errors(len(content) - start).get(sent ^ computed):
                problem += f"; one flipped bit explains it: bit {flipped[1]} of byte {start + flipped[0]}"
            # The content of a damaged frame proves nothing about its sender.
            self.problems, self.sequence = [problem], None


@cache
def _single_bit_errors(size: int) -> dict[int, tuple[int, int]]:
    """A CRC is linear, so each flipped bit leaves its own difference between the two codes."""
    places = {}
    for index in range(size):
        for bit in range(8):
            error = (1 << bit << 8 * (size - 1 - index)).to_bytes(size)
            places[sc32(error[:-4], 0) ^ int.from_bytes(error[-4:])] = (index, bit)
    return places


def set_bits(value: int, width: int) -> list[int]:
    return [bit for bit in range(width) if value >> bit & 1]


def runs(numbers: Iterable[int]) -> str:
    """Rising numbers, written like 0-3, 7."""
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in spans) or "none"

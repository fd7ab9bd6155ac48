"""A list of consists, declared or derived, and how two of them differ."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from oti_host._evc.diagnostics.packets import REQUEST, VERSION, order_code
from oti_host._formats.unit_config import label

ONLY_ASKS = REQUEST.pack(VERSION, 0, 0, 0, 0, 0, 0)
_MAX_DIFFERENCES = 10


@dataclass(frozen=True)
class Vehicle:
    name: str
    length_mm: int
    tolerance_mm: int = 0

    @property
    def key(self) -> str:
        return label(self.name).lower()


@dataclass(frozen=True)
class Declaration:
    """The whole train from its head, locomotive included. `id` is the centre's name for it."""

    id: str
    consists: tuple[Vehicle, ...]

    @property
    def serial(self) -> int:
        return zlib.crc32(repr(self).encode()) or 1

    @property
    def length_mm(self) -> int:
        return sum(consist.length_mm for consist in self.consists)

    @property
    def tolerance_mm(self) -> int:
        return sum(consist.tolerance_mm for consist in self.consists)

    def request(self) -> bytes:
        names = [consist.name for consist in self.consists]
        codes = (order_code(names), order_code(reversed(names)), order_code(names[:1]))
        return REQUEST.pack(VERSION, self.serial, *codes, self.length_mm, self.tolerance_mm)


def differences(declared: Sequence[Vehicle], derived: Sequence[Vehicle]) -> list[str]:
    """In words. A train that is declared from its other end does not differ."""
    wanted, found = ([consist.key for consist in consists] for consists in (declared, derived))
    names = {consist.key: consist.name for consist in (*declared, *derived)}
    said = [f"{names[key]} is declared and not in the train" for key in Counter(wanted) - Counter(found)]
    said += [f"{names[key]} is in the train and not declared" for key in Counter(found) - Counter(wanted)]
    if not said and found not in (wanted, wanted[::-1]):
        place = next(index for index, key in enumerate(wanted) if key != found[index])
        said.append(f"consist {place + 1} is {derived[place].name} and is declared as {declared[place].name}")
    actual = {consist.key: consist for consist in derived}
    for consist in declared:
        real = actual.get(consist.key)
        if real and abs(real.length_mm - consist.length_mm) > real.tolerance_mm + consist.tolerance_mm:
            said.append(
                f"{real.name} is {real.length_mm / 1000:g} m, and declared as {consist.length_mm / 1000:g} m"
            )
    more = len(said) - _MAX_DIFFERENCES
    return said if more <= 0 else [*said[:_MAX_DIFFERENCES], f"and {more} more"]

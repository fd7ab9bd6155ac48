"""The track as a row of places, and the trains that a run of them makes.

A place is a unit, or a consist that has none. Gap `n` lies before place `n`, so a place's two sides, 0 and 1,
face the gaps `place + side`.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from oti_host._bench.judge.verdict import Rule
from oti_host._formats.bounds import MAX_LENGTH_M, MAX_TOLERANCE_MM, MAX_UNITS
from oti_host._scenario.model import Consist
from oti_host._scenario.train import Coupler, Joint, Link, Train, Unit

Side = tuple[int, int]  # a place, and one of its sides


class Obstacle(NamedTuple):
    """A reason why a train must not be confirmed."""

    rule: Rule
    text: str
    contact: bool = False  # it shows only in a contact, which is debounced


@dataclass(frozen=True)
class Composition:
    """The places from `first` to `last`, which hang together."""

    first: int
    last: int
    consists: tuple[Consist, ...] = field(compare=False)
    hops: int = field(compare=False)
    length_m: int = field(compare=False)
    sil: int = field(compare=False)
    has_length: bool = field(compare=False)
    obstacles: tuple[Obstacle, ...] = field(compare=False)
    twins: tuple[str, ...] = field(compare=False)  # the identifiers that two units have

    def __contains__(self, place: int) -> bool:
        return self.first <= place <= self.last

    def __str__(self) -> str:
        first, last = self.consists[0].name, self.consists[-1].name
        return first if len(self.consists) == 1 else f"{first} to {last}"

    def is_inner(self, gap: int) -> bool:
        return self.first < gap <= self.last


def metres_up(length_mm: int) -> int:
    return -(-length_mm // 1000)


class Layout:
    def __init__(self, train: Train) -> None:
        self.consists: list[Consist] = []  # by place
        self.units: dict[int, Unit] = {}
        self.joints: dict[int, Joint] = {}  # by gap
        for consist in train.consists:
            names = consist.unit_names[:: -1 if consist.reversed else 1]
            self.units.update((len(self.consists) + n, train.units[name]) for n, name in enumerate(names))
            if len(names) == 2:
                self.joints[len(self.consists) + 1] = train.bodies[consist.name]
            self.consists += [consist] * max(1, len(names))
            if consist.name in train.joints:
                self.joints[len(self.consists)] = train.joints[consist.name]
        self.places = {unit.name: place for place, unit in self.units.items()}
        self.links: dict[int, Link] = {self.places[link.ends[1][0]]: link for link in train.links}  # by gap
        self.couplers: dict[Side, Coupler] = {
            (place, side): coupler
            for place, unit in self.units.items()
            for side in (0, 1)
            if (coupler := unit.couplers[unit.forward_port if side else 1 - unit.forward_port])
        }
        self._compositions: dict[tuple[int, int], Composition] = {}

    def coupler_name(self, side: Side) -> str:
        consist = self.consists[side[0]]
        return f"the coupler at end {2 if side[1] != consist.reversed else 1} of {consist.name}"

    def between_twins(self, gap: int) -> bool:
        """Whether the units beside a gap have one identifier, and so must not trust each other's frames."""
        units = [self.units.get(place) for place in (gap - 1, gap)]
        ids = [unit.consist.ids[unit.end - 1] for unit in units if unit and unit.consist.ids]
        return len(ids) == 2 and ids[0] == ids[1]

    def composition(self, first: int, last: int) -> Composition:
        if (first, last) not in self._compositions:
            self._compositions[first, last] = self._compose(first, last)
        return self._compositions[first, last]

    def _compose(self, first: int, last: int) -> Composition:
        places = range(first, last + 1)
        consists = tuple({self.consists[place].name: self.consists[place] for place in places}.values())
        units = [self.units[place] for place in places if place in self.units]
        present = Counter(unit.consist.name for unit in units)
        tolerance_mm = sum(consist.tolerance_mm for consist in consists)
        length_m = metres_up(sum(consist.length_mm for consist in consists) + tolerance_mm)

        found = [Obstacle(Rule.PROOF, f"{c.name} has parted") for c in consists if present[c.name] < c.units]
        if length_m > MAX_LENGTH_M:
            found.append(Obstacle(Rule.LENGTH, f"the train is over {MAX_LENGTH_M} m long"))
        if tolerance_mm > MAX_TOLERANCE_MM:
            found.append(Obstacle(Rule.LENGTH, f"the tolerances sum to over {MAX_TOLERANCE_MM // 1000} m"))
        found += [Obstacle(Rule.LENGTH, f"the units of {c.name} disagree") for c in consists if c.disagree]
        has_length = not found
        found += [Obstacle(Rule.PROOF, f"{c.name} has no unit") for c in consists if not c.units]
        if len(units) > MAX_UNITS:
            found.append(Obstacle(Rule.PROOF, f"the train has over {MAX_UNITS} units"))
        ids = Counter(unit.consist.ids[unit.end - 1] for unit in units if unit.consist.ids)
        twins = tuple(oti_id for oti_id, n in ids.items() if n > 1)
        found += [Obstacle(Rule.IDENTIFIER, f"two units are {oti_id}") for oti_id in twins]
        sil = min(consist.sil for consist in consists)
        return Composition(
            first, last, consists, len(units) - 1, length_m, sil, has_length, tuple(found), twins
        )

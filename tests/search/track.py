"""The true train, and what is wrong with it as seen from a cab. Nothing here comes from the firmware."""

from dataclasses import dataclass
from typing import NamedTuple

from oti_host._formats.unit_config import unit_config
from search.normal_form import SETTINGS

INVALID, OPEN, CLOSED = 0b00, 0b01, 0b10
LEFT, RIGHT = 0, 1
OTI_I, OTI_L = 1, 2

Face = tuple[int, int]  # a unit's place on the track, and its LEFT or RIGHT side


@dataclass(frozen=True)
class Consist:
    name: str
    units: int = 1
    reversed: bool = False
    coupled: bool = True
    twin: bool = False  # it has the OTI_ID of the first unit


class Desk(NamedTuple):
    open: bool = False
    openings: int = 0
    reset: bool = False
    silent: bool = False


class Truth(NamedTuple):
    """Link `n` lies between units `n` and `n + 1`."""

    joined: tuple[bool, ...]
    desks: tuple[Desk, ...]
    failed: tuple[int, ...]
    cut: frozenset[Face] = frozenset()  # nothing that leaves there arrives
    stuck: frozenset[tuple[Face, int]] = frozenset()
    mishaps: frozenset[tuple[Face, str]] = frozenset()  # for what leaves there in the next tick
    lied: frozenset[Face] = frozenset()  # its contacts have read open while it was coupled
    moving: bool = False
    flash_fault: bool = False


class Survey(NamedTuple):
    """The train around one cab."""

    defects: frozenset[tuple[str, str]]  # the kind and the unit's name: each one forbids Confirmed
    length_m: int
    sil: int
    hidden: bool  # more vehicles hang on, behind a contact stuck open, and neither link nor loop shows them
    doubted: bool  # the contacts at an end may have been caught out, so that Confirmed is not due


class Track:
    """Lengths are powers of two, so a length names the consists that it counts."""

    def __init__(self, consists: list[Consist], cabs: list[str], loops: bool = True) -> None:
        self.consists, self._loops = consists, loops
        self.names: list[str] = []
        self.configs: list[bytes] = []
        self._consist_of: list[int] = []
        self._ids: list[int] = []
        for index, consist in enumerate(consists):
            for end in range(1, consist.units + 1)[:: -1 if consist.reversed else 1]:
                self.names.append(f"{consist.name}.{end}")
                self._consist_of.append(index)
                self._ids.append(1 if consist.twin else len(self.names))
                self.configs.append(
                    unit_config(
                        oti_id=self._ids[-1].to_bytes(6).hex(":"),
                        consist=consist.name,
                        units=consist.units,
                        end=end,
                        length_mm=(10_000 << index) - 100,
                        tolerance_mm=100,
                        sil=4 - index,
                        settings=SETTINGS,
                        loop=loops,
                    )
                )
        self.units = range(len(self.names))
        self.cabs = [self.names.index(cab) for cab in cabs]

    def at_start(self) -> Truth:
        joined = (self.is_inside((unit, LEFT)) or self._consist(unit).coupled for unit in self.units[1:])
        return Truth(tuple(joined), (Desk(),) * len(self.units), (0,) * len(self.units))

    def port(self, face: Face) -> int:
        """The port on that side. The same sum gives the side of a port."""
        return face[1] ^ self._consist(face[0]).reversed

    def opposite(self, face: Face) -> Face | None:
        unit = face[0] + (1 if face[1] == RIGHT else -1)
        return (unit, 1 - face[1]) if unit in self.units else None

    def is_inside(self, face: Face) -> bool:
        other = self.opposite(face)
        return other is not None and self._consist_of[other[0]] == self._consist_of[face[0]]

    def is_joined(self, truth: Truth, face: Face) -> bool:
        other = self.opposite(face)
        return other is not None and truth.joined[min(face[0], other[0])]

    def contacts(self, truth: Truth, face: Face) -> int:
        if self.is_inside(face):
            return INVALID  # none are wired
        return dict(truth.stuck).get(face, CLOSED if self.is_joined(truth, face) else OPEN)

    def loop(self, truth: Truth, face: Face) -> bool:
        """Whether it is closed. It needs no power, and opens with a cable that is cut both ways."""
        coupled = self._loops and not self.is_inside(face) and self.is_joined(truth, face)
        return coupled and not {face, self.opposite(face)} <= truth.cut

    def levels(self, truth: Truth, unit: int) -> int:
        """A unit's contacts and loops, as it samples them."""
        faces = ((unit, LEFT), (unit, RIGHT))
        return sum(
            self.contacts(truth, face) << 2 * self.port(face) | self.loop(truth, face) << 4 + self.port(face)
            for face in faces
        )

    def survey(self, truth: Truth, cab: int, running: tuple[bool, ...], masters: frozenset[int]) -> Survey:
        members, defects, hidden, doubted = [cab], set(), False, False
        for side in (LEFT, RIGHT):
            face = (cab, side)
            while (other := self.opposite(face)) and self.is_joined(truth, face):
                name = self.names[other[0]]
                if not self.is_inside(face):
                    disturbed = any(where == other for where, _ in truth.mishaps)
                    heard = running[other[0]] and other not in truth.cut and not disturbed
                    if self.contacts(truth, face) == OPEN and not heard and not self.loop(truth, face):
                        hidden = True
                        break
                    if (self.contacts(truth, face), self.contacts(truth, other)) != (CLOSED, CLOSED):
                        defects.add(("a wrong contact before", name))
                if face in truth.cut or other in truth.cut:
                    defects.add(("a cut link before", name))
                members.append(other[0])
                face = (other[0], side)
            else:
                doubted = doubted or face in truth.lied
                if self.is_inside(face):
                    defects.add(("a consist parted at", self.names[face[0]]))
                elif self.contacts(truth, face) != OPEN:
                    defects.add(("a wrong contact at the end of", self.names[face[0]]))
        ids = [self._ids[unit] for unit in members]
        for unit in members:
            for kind, found in (
                ("no sign of", not running[unit]),
                ("a second desk open at", unit != cab and unit in masters),
                ("a broken OTI-I in", truth.failed[unit] & OTI_I),
                ("a broken OTI-L in", truth.failed[unit] & OTI_L),
                ("an OTI_ID used twice in", ids.count(self._ids[unit]) > 1),
            ):
                if found:
                    defects.add((kind, self.names[unit]))
        consists = {self._consist_of[unit] for unit in members}
        return Survey(
            frozenset(defects), sum(10 << each for each in consists), 4 - max(consists), hidden, doubted
        )

    def _consist(self, unit: int) -> Consist:
        return self.consists[self._consist_of[unit]]

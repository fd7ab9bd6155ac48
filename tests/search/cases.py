"""The trains that are searched. Their lengths are 10 m for A, 20 m for B and 40 m for C."""

from search.search import Case
from search.track import Consist, Track


def _starts(cab: str, *joint: str) -> tuple[tuple[str, ...], ...]:
    """Power-on leads to a mission, and the events at that joint then end it in Lost."""
    return ((f"{cab}: desk opens", *joint),)


CASES = {
    "lone": Case(
        "One consist of one unit; desk, EVC, power and flash only",
        Track([Consist("A")], ["A.1"]),
        _starts("A.1", "A.1: the contacts of port 2 stick closed", "A.1: the contacts of port 2 come free"),
        without=("contact", "fail"),
    ),
    "wagons": Case(
        "Two consists of one unit; a cab in A",
        Track([Consist("A"), Consist("B", reversed=True)], ["A.1"]),
        _starts("A.1", "A.1 and B.1 uncouple"),
    ),
    "loopless": Case(
        "Two consists of one unit, with no loops; a cab in A",
        Track([Consist("A"), Consist("B", reversed=True)], ["A.1"], loops=False),
        _starts("A.1", "A.1 and B.1 uncouple"),
    ),
    "trainset": Case(
        "One trainset; a cab at each end",
        Track([Consist("A", units=2)], ["A.1", "A.2"]),
        _starts("A.1", "the link of A.1 and A.2 is cut", "the link of A.1 and A.2 is mended"),
    ),
    "hauled": Case(
        "A trainset and a wagon; the cab at the free end",
        Track([Consist("A", units=2, reversed=True), Consist("B")], ["A.2"]),
        _starts("A.2", "A.1 and B.1 uncouple"),
    ),
    "middle": Case(
        "Three consists of one unit, the last not yet coupled; the cab in the middle",
        Track([Consist("A"), Consist("B"), Consist("C", reversed=True, coupled=False)], ["B.1"]),
        _starts("B.1", "B.1 and C.1 couple", "B.1: reset"),
    ),
    "twins": Case(
        "Three consists of one unit, the outer two with one OTI_ID; the cab in the middle",
        Track([Consist("A"), Consist("B"), Consist("C", twin=True)], ["B.1"]),
        _starts("B.1"),
    ),
}

"""What the benchmarks of `make bench` share."""

from collections.abc import Iterable
from typing import Any

SIZES = (2, 8, 32, 128)
MASTER = "C0.1"


def trainsets(units: int) -> list[dict[str, Any]]:
    return [{"name": f"C{n}", "length_m": 50} for n in range(units // 2)]


def table(head: tuple[str, ...] | None, rows: Iterable[tuple[object, ...]]) -> None:
    """Markdown, as docs/evidence/performance.md has it. Each row is printed as soon as it is known."""
    if head:
        print(f"| {' | '.join(head)} |\n{'|---' * len(head)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)

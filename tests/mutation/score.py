"""The score, and the comparison of the survivors with the list that explains them."""

import tomllib
from collections import Counter
from pathlib import Path

from mutation.mutants import Mutant
from mutation.trials import KILLED, SURVIVED, TIMEOUT, UNVIABLE, ToolError

LEAST_PERCENT = 95
KINDS = ("equivalent", "redundant", "margin", "untested")


def read_explained(path: Path) -> dict[str, str]:
    """The kind of each survivor, by its name."""
    kinds: dict[str, str] = {}
    try:
        for number, entry in enumerate(tomllib.loads(path.read_text()).get("survivor", []), 1):
            if not (entry.get("kind") in KINDS and entry.get("why") and entry.get("mutants")):
                raise ToolError(
                    f"{path}: survivor {number} needs why, mutants and a kind of {', '.join(KINDS)}"
                )
            kinds |= dict.fromkeys(entry["mutants"], entry["kind"])
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise ToolError(f"{path}: {error}") from None
    return kinds


def report(verdicts: dict[Mutant, str], explained: dict[str, str], whole: bool) -> bool:
    """Print the result and return whether it passes. The score is judged only for the `whole` scope."""
    counts: dict[str, Counter[str]] = {}
    for mutant in sorted(verdicts, key=lambda each: each.file):
        counts.setdefault(mutant.file, Counter())[verdicts[mutant]] += 1
    total = sum(counts.values(), Counter())
    print(f"{'':24}{KILLED:>9}{TIMEOUT:>9}{SURVIVED:>9}{UNVIABLE:>9}{'score':>9}")
    for file, count in (*counts.items(), ("total", total)):
        columns = "".join(f"{count[each]:9}" for each in (KILLED, TIMEOUT, SURVIVED, UNVIABLE))
        print(f"{file:24}{columns}{_percent(count):7.1f} %")

    survivors = {mutant.name: mutant for mutant, verdict in verdicts.items() if verdict == SURVIVED}
    kinds = Counter(explained.get(name, "unexplained") for name in survivors)
    print("Survivors: " + (", ".join(f"{count} {kind}" for kind, count in kinds.most_common()) or "none"))
    faults = [
        f"unexplained, at line {mutant.line}: {mutant.name}"
        for mutant in sorted(survivors.values(), key=lambda each: (each.file, each.start))
        if mutant.name not in explained
    ]
    faults += [
        f"explained, but no survivor: {name}"
        for name in explained
        if name not in survivors and (whole or name.partition(" ")[0] in counts)
    ]
    if whole and _percent(total) < LEAST_PERCENT:
        faults.append(f"the score is below {LEAST_PERCENT} %")
    for fault in faults:
        print(fault)
    return not faults


def _percent(count: Counter[str]) -> float:
    killed = count[KILLED] + count[TIMEOUT]
    return 100 * killed / max(1, killed + count[SURVIVED])

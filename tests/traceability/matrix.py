"""Writes docs/evidence/traceability.md from requirements/ and the tests' `requirement` markers.

With --check it writes nothing, and fails if the page is stale. Either way it fails on a requirement with
neither a test nor a reason, on a marker that names no requirement, and on a doc that cites a missing test.
"""

import contextlib
import io
import re
import sys
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/evidence/traceability.md"
SOURCES = {
    "d3.5": "FP6 FutuRe D3.5: train integrity and train length",
    "d15.1": "R2DATO D15.1: hybrid level 3 system specification",
    "htd": "EUG 16E042: Hybrid Train Detection, Table 3",
    "x2rail5": "X2Rail-5 D4.1: moving block",
}
# Tests may also cite single clauses of the trackside's documents, which are not listed whole.
CLAUSE = re.compile(r"HTD [0-9.]+|D15\.1 (ADD_\d{4}|#\d+[A-Z]|UC_\d\d_\d\d)")
HEAD = """# Traceability

`make traceability` writes this page from [the lists of requirements](../../tests/traceability/requirements)
and the `requirement` markers on the tests; `make test` fails when it is stale.
A test shows that the software behaves so in simulation. It is not an assessment.
"""


@dataclass(frozen=True)
class Requirement:
    id: str
    title: str
    excluded: str = ""  # why no test can show it
    limit: str = ""  # what its tests leave open


class Markers:
    """A pytest plugin. A test is its file and function, whatever its parameters."""

    def __init__(self) -> None:
        self.tests: set[str] = set()
        self.marked: dict[str, set[str]] = defaultdict(set)

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        test = item.nodeid.partition("[")[0]
        self.tests.add(test)
        for marker in item.iter_markers("requirement"):
            for requirement in marker.args:
                self.marked[requirement].add(test)


def objections(requirements: list[Requirement], marked: dict[str, set[str]]) -> list[str]:
    known = {requirement.id for requirement in requirements} | set(filter(CLAUSE.fullmatch, marked))
    found = [f"{min(marked[id_])} names {id_}, which is in no list" for id_ in sorted(marked.keys() - known)]
    for requirement in requirements:
        if not requirement.excluded and requirement.id not in marked:
            found.append(f"{requirement.id} has no test, and no `excluded` to say why")
        if requirement.excluded and requirement.id in marked:
            found.append(f"{requirement.id} is excluded, yet {min(marked[requirement.id])} claims it")
    return found


def missing_citations(page: str, tests: set[str]) -> list[str]:
    names = {test.rpartition("::")[2] for test in tests}
    return [name for name in re.findall(r"`(test_\w+)`", page) if name not in names]


def _links(tests: set[str]) -> str:
    by_file = defaultdict(list)
    for test in sorted(tests):
        file, _, name = test.partition("::")
        by_file[file].append(f"`{name}`")
    return "<br>".join(
        f"[{file.removeprefix('tests/')}](../../{file}): {', '.join(names)}"
        for file, names in by_file.items()
    )


def render(lists: dict[str, list[Requirement]], marked: dict[str, set[str]]) -> str:
    lines = [HEAD, "| Document | Tested | Not testable, or out of scope |", "|---|---|---|"]
    for title, requirements in lists.items():
        excluded = sum(bool(requirement.excluded) for requirement in requirements)
        lines.append(f"| {title} | {len(requirements) - excluded} | {excluded} |")
    for title, requirements in lists.items():
        lines += ["", f"## {title}", "", "| Requirement | Subject | Tests |", "|---|---|---|"]
        for each in requirements:
            evidence = (
                f"**Not tested.** {each.excluded}" if each.excluded else _links(marked.get(each.id, set()))
            )
            limit = f"<br>**Limit.** {each.limit}" if each.limit else ""
            lines.append(f"| {each.id} | {each.title} | {evidence}{limit} |")
    listed = {each.id for requirements in lists.values() for each in requirements}
    lines += ["", "## Other clauses that tests cite", "", "| Clause | Tests |", "|---|---|"]
    lines += [f"| {clause} | {_links(marked[clause])} |" for clause in sorted(marked.keys() - listed)]
    return "\n".join(lines) + "\n"


def _read(name: str) -> list[Requirement]:
    text = (Path(__file__).parent / f"requirements/{name}.toml").read_text(encoding="utf-8")
    return [Requirement(**entry) for entry in tomllib.loads(text)["requirement"]]


def main(check: bool) -> int:
    markers, output = Markers(), io.StringIO()
    with contextlib.redirect_stdout(output):
        status = pytest.main(["--collect-only", "-qq", str(ROOT / "tests")], plugins=[markers])
    if status:
        print(output.getvalue())
        return 1
    lists = {title: _read(name) for name, title in SOURCES.items()}
    page = render(lists, markers.marked)
    problems = objections([each for listed in lists.values() for each in listed], markers.marked)
    for doc in sorted(set((ROOT / "docs").rglob("*.md")) - {PAGE}):
        for name in missing_citations(doc.read_text(encoding="utf-8"), markers.tests):
            problems.append(f"{doc.relative_to(ROOT)} cites {name}, which is no test")
    if not check:
        PAGE.write_text(page, encoding="utf-8")
    elif not PAGE.exists() or PAGE.read_text(encoding="utf-8") != page:
        problems.append("docs/evidence/traceability.md is stale: run `make traceability`")
    print("\n".join(problems) or "traceability: every requirement has a test or a reason")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv[1:]))

"""Writes docs/evidence/traceability.md from requirements/ and the tests' `requirement` markers.

With --check it writes nothing, and fails if the page is stale. Either way it fails on a requirement with
neither a test nor a reason, on a marker that names no requirement, on a doc that cites a missing test,
and on a test of the product whose OCN is not known.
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
PRODUCT = {
    "d3.5": "FP6 FutuRe D3.5: train integrity and train length",
    "d15.1": "R2DATO D15.1: hybrid level 3 system specification",
}
TRACKSIDE = {
    "htd": "EUG 16E042: Hybrid Train Detection, Table 3",
    "x2rail5": "X2Rail-5 D4.1: moving block",
}
COLUMNS = ("wired", "radio")
COMMON, NEITHER = "common", "neither"
_UNTESTED = "Not tested. No marked test runs this OCN."
_READINGS = "See [the readings](specifications.md)"
# Tests may also cite single clauses of the trackside's documents, which are not listed whole.
CLAUSE = re.compile(r"HTD [0-9.]+|D15\.1 (ADD_\d{4}|#\d+[A-Z]|UC_\d\d_\d\d)")
HEAD = """# Traceability

`make traceability` writes this page from [the lists of requirements](../../tests/traceability/requirements)
and the `requirement` markers on the tests; `make test` fails when it is stale.
A test shows that the software behaves so in simulation. It is not an assessment.

A test counts for the wired or the radio OCN only if it runs that one, or logic that is common to both;
[one list](../../tests/traceability/ocn.toml) says which. Where there is a **deviation**, the tests show
what the product does instead. What is "not built" is not met either. A name without `test_` is a bundled
scenario.
"""


@dataclass(frozen=True)
class Requirement:
    id: str
    title: str
    excluded: str = ""  # why no test can show it
    limit: str = ""  # what its tests leave open
    deviation: str = ""  # how the product differs from the text
    wired: str = ""  # in place of tests: "Not tested.", "Not applicable." or "Not built.", and why
    radio: str = ""


class Markers:
    """A pytest plugin. A test is its file and function, whatever its parameters, or its `shown_as`."""

    def __init__(self, starts: dict[str, list[str]]) -> None:
        self._starts = starts
        self.ocns: dict[str, str] = {}
        self.tests: set[str] = set()
        self.marked: dict[str, set[str]] = defaultdict(set)

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        test = item.nodeid.partition("[")[0]
        self.tests.add(test)
        for marker in item.iter_markers("requirement"):
            name = marker.kwargs.get("shown_as")
            shown = f"{test.partition('::')[0]}::{name}" if name else test
            if ocn := marker.kwargs.get("ocn") or ocn_of(test, self._starts):
                self.ocns[shown] = ocn
            for requirement in marker.args:
                self.marked[requirement].add(shown)


def ocn_of(test: str, starts: dict[str, list[str]]) -> str:
    """By the longest entry of ocn.toml that fits; nothing if none does."""
    fits = [(len(start), ocn) for ocn in starts for start in starts[ocn] if test.startswith(f"tests/{start}")]
    return max(fits)[1] if fits else ""


def column_objections(
    requirements: list[Requirement], marked: dict[str, set[str]], ocns: dict[str, str]
) -> list[str]:
    found = set()
    for each in requirements:
        for test in marked.get(each.id, ()):
            ocn = ocns.get(test)
            if ocn not in (*COLUMNS, COMMON, NEITHER):
                found.add(f"{test} has no known OCN: add it to tests/traceability/ocn.toml")
            elif ocn in COLUMNS and getattr(each, ocn).startswith(("Not tested", "Not applicable")):
                found.add(f"{each.id} is said to have no {ocn} test, yet {test} claims it")
    return sorted(found)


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


def _notes(each: Requirement, no_oti: set[str]) -> list[str]:
    notes = {"Deviation.": each.deviation, "Limit.": each.limit, "Run with no OTI:": _links(no_oti)}
    return [f"**{label}** {text}" for label, text in notes.items() if text]


def _counted(each: Requirement, column: str, tests: set[str], ocns: dict[str, str]) -> set[str]:
    """No test counts for what that OCN is stated to lack, even one that pins what it does instead."""
    return set() if getattr(each, column) else {test for test in tests if ocns.get(test) in (column, COMMON)}


def _row_by_ocn(each: Requirement, tests: set[str], ocns: dict[str, str]) -> str:
    wired, radio = (_counted(each, column, tests, ocns) for column in COLUMNS)
    if each.excluded:
        cells = [f"Not tested. {each.excluded}", "The same."]
    else:
        cells = [each.wired or _links(wired) or _UNTESTED, each.radio or _links(radio) or _UNTESTED]
        if cells[0] == cells[1]:
            cells[1] = "The same."
    notes = _notes(each, {test for test in tests if ocns.get(test) == NEITHER})
    return f"| {each.id} | {'<br>'.join([each.title, *notes])} | {' | '.join(cells)} |"


def _row(each: Requirement, tests: set[str]) -> str:
    evidence = f"**Not tested.** {each.excluded}" if each.excluded else _links(tests)
    return f"| {each.id} | {each.title} | {'<br>'.join([evidence, *_notes(each, set())])} |"


def render(
    by_ocn: dict[str, list[Requirement]],
    plain: dict[str, list[Requirement]],
    marked: dict[str, set[str]],
    ocns: dict[str, str],
) -> str:
    lines = [HEAD, "| Document | Listed | With a test | Deviations |", "|---|---|---|---|"]
    for title, listed in (by_ocn | plain).items():
        tested = str(sum(each.id in marked for each in listed))
        if title in by_ocn:
            wired, radio = (
                sum(bool(_counted(each, column, marked.get(each.id, set()), ocns)) for each in listed)
                for column in COLUMNS
            )
            tested = f"{wired} wired, {radio} radio"
        deviations = sum(bool(each.deviation) for each in listed) if title in by_ocn else _READINGS
        lines.append(f"| {title} | {len(listed)} | {tested} | {deviations} |")
    for title, listed in by_ocn.items():
        lines += ["", f"## {title}", "", "| Requirement | Subject | Wired | Radio |", "|---|---|---|---|"]
        lines += [_row_by_ocn(each, marked.get(each.id, set()), ocns) for each in listed]
    for title, listed in plain.items():
        lines += ["", f"## {title}", "", "| Requirement | Subject | Tests |", "|---|---|---|"]
        lines += [_row(each, marked.get(each.id, set())) for each in listed]
    known = {each.id for listed in (by_ocn | plain).values() for each in listed}
    lines += ["", "## Other clauses that tests cite", "", "| Clause | Tests |", "|---|---|"]
    lines += [f"| {clause} | {_links(marked[clause])} |" for clause in sorted(marked.keys() - known)]
    return "\n".join(lines) + "\n"


def _read(name: str) -> list[Requirement]:
    text = (Path(__file__).parent / f"requirements/{name}.toml").read_text(encoding="utf-8")
    return [Requirement(**entry) for entry in tomllib.loads(text)["requirement"]]


def main(check: bool) -> int:
    starts = tomllib.loads((Path(__file__).parent / "ocn.toml").read_text(encoding="utf-8"))
    markers, output = Markers(starts), io.StringIO()
    with contextlib.redirect_stdout(output):
        status = pytest.main(["--collect-only", "-qq", str(ROOT / "tests")], plugins=[markers])
    if status:
        print(output.getvalue())
        return 1
    by_ocn, plain = ({title: _read(name) for name, title in part.items()} for part in (PRODUCT, TRACKSIDE))
    page = render(by_ocn, plain, markers.marked, markers.ocns)
    problems = objections([each for listed in (by_ocn | plain).values() for each in listed], markers.marked)
    product = [each for listed in by_ocn.values() for each in listed]
    problems += column_objections(product, markers.marked, markers.ocns)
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

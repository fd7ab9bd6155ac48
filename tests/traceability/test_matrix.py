from traceability.matrix import Requirement, column_objections, missing_citations, objections, ocn_of, render

LISTED = [Requirement("R 1", "One"), Requirement("R 2", "Two", excluded="It is hardware.")]


def test_every_gap_between_the_lists_and_the_markers_is_an_objection():
    assert objections(LISTED, {"R 1": {"t.py::test_a"}, "HTD 3.2.1": {"t.py::test_a"}}) == []
    assert objections(LISTED, {"R 2": {"t.py::test_a"}, "R 3": {"t.py::test_b"}}) == [
        "t.py::test_b names R 3, which is in no list",
        "R 1 has no test, and no `excluded` to say why",
        "R 2 is excluded, yet t.py::test_a claims it",
    ]


def test_a_doc_cannot_cite_a_test_that_is_gone():
    assert missing_citations("`test_a` and `test_b`", {"t.py::test_a"}) == ["test_b"]


def test_the_page_has_each_requirement_with_its_tests_or_its_reason():
    page = render({}, {"Spec": LISTED}, {"R 1": {"tests/t.py::test_a"}}, {})
    assert "| Spec | 2 | 1 |" in page
    assert "| R 1 | One | [t.py](../../tests/t.py): `test_a` |" in page
    assert "| R 2 | Two | **Not tested.** It is hardware. |" in page


def test_a_test_counts_only_for_the_ocn_that_it_runs():
    ocns = {f"tests/t.py::test_{ocn}": ocn for ocn in ("wired", "common", "neither")}
    wired, common, neither = ocns
    listed = [
        Requirement("R 1", "One", deviation="It differs."),
        Requirement("R 2", "Two"),
        Requirement("R 3", "Three", radio="Not built. No coupler."),
        Requirement("R 4", "Four"),
    ]
    marked = {"R 1": {wired}, "R 2": {common}, "R 3": {common}, "R 4": {neither}}
    page = render({"Spec": listed}, {}, marked, ocns)
    assert "| Spec | 4 | 3 wired, 1 radio | 1 |" in page
    assert "One<br>**Deviation.** It differs. | [t.py](../../tests/t.py): `test_wired` | Not tested." in page
    assert "`test_common` | The same. |" in page
    assert "`test_common` | Not built. No coupler. |" in page
    assert "`test_neither` | Not tested." in page


def test_the_longest_entry_names_the_ocn():
    starts = {"wired": ["a/"], "radio": ["a/t.py::test_radio"]}
    tests = ["tests/a/t.py::test_one", "tests/a/t.py::test_radio_one", "tests/b/t.py::test_one"]
    assert [ocn_of(test, starts) for test in tests] == ["wired", "radio", ""]


def test_an_unknown_ocn_and_a_test_of_what_is_said_to_have_none_are_objections():
    listed = [Requirement("R 1", "One", radio="Not tested. No rig.")]
    assert column_objections(listed, {"R 1": {"a", "b"}}, {"a": "radio"}) == [
        "R 1 is said to have no radio test, yet a claims it",
        "b has no known OCN: add it to tests/traceability/ocn.toml",
    ]

from traceability.matrix import Requirement, missing_citations, objections, render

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
    page = render({"Spec": LISTED}, {"R 1": {"tests/t.py::test_a"}})
    assert "| Spec | 1 | 1 |" in page
    assert "| R 1 | One | [t.py](../../tests/t.py): `test_a` |" in page
    assert "| R 2 | Two | **Not tested.** It is hardware. |" in page

"""The bundled scenarios as acceptance tests: real firmware, judged by what the EVC decodes."""

from functools import cache

import pytest

from oti_host._bench.results import as_json
from oti_host._kinds import judge, run
from oti_host._scenario.load import bundled_names, load_scenario

# What each scenario shows, besides the use case that it is named after.
REQUIREMENTS = {
    "uc_01_301": ("Op 4", "Op 5", "Op 7", "Op 8", "Fun 33", "Fun 34", "Fun 35", "Fun 55", "Fun 61", "Fun 62"),
    "uc_01_302": ("Fun 59",),
    "uc_01_303": ("Fun 25", "Fun 57", "Fun 69"),
    "uc_01_303_asleep": ("Fun 25", "Fun 59", "Fun 69"),
    "uc_01_304": ("Fun 25", "Fun 36", "Fun 57", "Fun 69"),
    "uc_01_305": ("Fun 58",),
    "uc_01_306": ("Fun 55",),
    "uc_01_307": ("Op 2", "Fun 59", "Fun 68"),
    "uc_01_308": ("Fun 27", "Fun 68"),
    "uc_01_309": ("Op 9", "Fun 59"),
    "uc_01_310": ("Op 1", "Fun 12", "Fun 13", "Fun 66"),
    "uc_01_311": ("Fun 46", "Fun 68"),
    "uc_01_312": ("Fun 65", "Fun 67"),
    "uc_01_313": ("NonFun 1",),
    "uc_01_314": ("NonFun 1", "Fun 59"),
    "cab_change": ("Fun 36", "Fun 47", "Fun 50"),
    "dead_last_consist": ("Op 2", "Fun 41", "Fun 42"),
    "demo": ("Fun 52", "Fun 69"),
    "diagnostics": ("Fun 14", "Fun 28"),
    "freight_740m": ("Fun 54", "Fun 64", "Fun 65"),
    "radio_replay": ("Fun 68",),
    "radio_restart": ("Fun 56",),
    "radio_split": (
        "Op 5",
        "Op 7",
        *(f"Fun {number}" for number in (1, 9, 10, 11, 25, 27, 43, 55, 56, 58, 64, 65, 66, 69)),
    ),
    "radio_tunnel": ("Fun 68",),
    "radio_wrong_wagon": ("Fun 56", "Fun 59"),
    "two_desks": ("Fun 51",),
}


def case(name):
    use_case = [name.removesuffix("_asleep").upper()] if name.startswith("uc_") else []
    ids = [f"D3.5 {requirement}" for requirement in REQUIREMENTS[name]]
    ocn = "radio" if name.startswith("radio_") else "wired"
    return pytest.param(name, marks=pytest.mark.requirement(*use_case, *ids, ocn=ocn, shown_as=name))


every_scenario = pytest.mark.parametrize("name", [case(name) for name in REQUIREMENTS])


@cache
def play(name, engine):
    recording = run(load_scenario(name), engine)
    return recording, judge(recording)


def test_no_bundled_scenario_is_left_out():
    assert bundled_names() == sorted(REQUIREMENTS)


@every_scenario
def test_it_passes_on_cpython(name):
    recording, verdict = play(name, "cpython")
    assert bool(recording.scenario.radio) == name.startswith("radio_")  # its column in the matrix
    assert verdict.violations == ()
    assert verdict.expectations
    assert [result.text for result in verdict.expectations if not result.passed] == []


@every_scenario
def test_micropython_gives_the_same_result(name, micropython):
    expected, actual = play(name, "cpython"), play(name, "micropython")
    assert actual[1].passed
    assert as_json(*actual) == as_json(*expected)
    assert actual[0].logs == expected[0].logs
    assert actual[0].evc_bytes == expected[0].evc_bytes
    assert actual[0].pins == expected[0].pins


@pytest.mark.parametrize(
    ("name", "lengths"),
    [
        ("uc_01_302", [(151, "driver")]),
        ("uc_01_305", [(150, "driver"), (151, "oti")]),
        ("uc_01_306", [(151, "stored"), (151, "oti")]),
    ],
)
def test_the_evc_holds_its_own_length_until_the_oti_gives_one(name, lengths):
    changes = play(name, "cpython")[0].evcs["A.1"].train_data_changes
    assert list(dict.fromkeys((data.length_m, data.length_source) for data in changes)) == lengths

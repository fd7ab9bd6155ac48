import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oti_host._formats.errors import InputError
from oti_host._scenario.load import bundled_names, dump_scenario, load_scenario, parse_scenario
from support.stories import at, consist, random_story, story

SAMPLE = """\
title = "Split"
duration_s = 12

[[consist]]
name = "A"
length_m = 75.4
reversed = false

[[consist]]
name = "B"
length_m = 20
units = 1

[[event]]
at_s = 6
do = "uncouple"
after = "A"

[[event]]
at_s = 2
do = "open_desk"
unit = "A.1"

[[expect]]
unit = "A.1"
from_s = 4
to_s = 6
integrity = "confirmed"
"""


def test_defaults_and_time_order():
    scenario = parse_scenario(SAMPLE, "f")
    assert [(event.at_ms, event.do) for event in scenario.events] == [(2000, "open_desk"), (6000, "uncouple")]
    assert [each.unit_names for each in scenario.consists] == [("A.1", "A.2"), ("B.1",)]
    assert (scenario.seed, scenario.evc_units, scenario.expects[0].integrity) == (0, ("A.1",), ("confirmed",))


def test_keys_words_and_references_in_any_letter_case():
    shouted = SAMPLE.upper().replace("SPLIT", "Split").replace('"A.1"', '"a.1"').replace('R = "A"', 'R = "a"')
    assert parse_scenario(shouted, "f") == parse_scenario(SAMPLE, "f")


@pytest.mark.parametrize(("length_m", "length_mm"), [(4.03, 4030), (75.4, 75400), (1.0001, 1001), (1e-9, 1)])
def test_millimetres_are_exact_and_rounded_up(length_m, length_mm):
    (only,) = story(1, consists=[consist("A", length_m, tolerance_m=length_m)]).consists
    assert (only.length_mm, only.tolerance_mm) == (length_mm, length_mm)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "length_m = 20",
            "lenght_m = 20",
            "line 11: consist 2, lenght_m: unknown key; did you mean length_m?",
        ),
        ("length_m = 20", "length = 20", "did you mean length_m?"),
        ("length_m = 20", "", "line 9: consist 2, length_m: is missing"),
        (
            "length_m = 20",
            "length_m = -20",
            "line 11: consist 2, length_m: -20 is too small; give more than 0",
        ),
        ("length_m = 20", "length_m = nan", "nan is not a finite number"),
        ("length_m = 20", "length_m = 1e300", "is too large; give at most 8000"),
        ("length_m = 20", f"length_m = {'9' * 400}", "a number of over 40 digits"),
        ("length_m = 20", "length_m = true", "true is not a usable number"),
        ("length_m = 20", 'length_m = "20"', "without quotes"),
        ("units = 1", "units = true", "true is not a usable whole number"),
        ("units = 1", "units = 1.5", "1.5 is not a usable whole number"),
        ("units = 1", "seed = 1", "move it to the top of the file"),
        ("units = 1", "profile = 1", "it belongs under [settings]"),
        ("units = 1", 'ids = "02:00:00:00:00:01"', "has 1 for units = 2"),
        ("units = 1", 'ids = ["2", "3"]', "is not a 48-bit address"),
        ("reversed = false", "reversed = 1", "neither true nor false"),
        ("[[expect]]", "[[expects]]", "line 24: expects: unknown key; did you mean expect?"),
        ("[[expect]]", "[expect]", "under the header [[expect]]"),
        ('name = "B"', 'name = "a"', 'line 10: consist 2, name: "a" names an earlier consist'),
        ('name = "B"', 'name = "../B"', "cannot name a log file"),
        ('name = "B"', 'name = "\\u001b[2J"', "cannot name a log file"),
        ('name = "B"', f'name = "{"é" * 7}"', "is too long"),
        ('"uncouple"', '"uncuple"', 'line 16: event 1, do: "uncuple" is not known; did you mean uncouple?'),
        ('"uncouple"', '"couple"', "line 16: event 1, do: the joint after A is already coupled at 6 s"),
        ('after = "A"', 'after = "B"', "line 17: event 1, after: B is the last consist"),
        ('after = "A"', 'after = "C"', 'there is no consist "C"; use one of A, B'),
        ('after = "A"', 'unit = "A.1"', "unit: does not belong to uncouple; give only after"),
        ('after = "A"', "", "line 14: event 1, after: is missing; uncouple needs after"),
        ('"A.1"\n\n', '"A"\n\n', 'line 22: event 2, unit: there is no unit "A"; did you mean A.1 or A.2?'),
        ('"A.1"\nfrom', '"B.1"\nfrom', "line 25: expect 1, unit: B.1 has no EVC"),
        ("at_s = 6", "at_s = 13", "line 15: event 1, at_s: 13 s is after the end of the run at 12 s"),
        ("to_s = 6", "to_s = 13", "13 s is after the end"),
        ("to_s = 6", "to_s = 3", "3 s is before from_s"),
        ('"confirmed"', '["lost", "unkown"]', "did you mean unknown?"),
        ('"confirmed"', "[]", "is an empty list"),
        ('integrity = "confirmed"', "", "nothing is expected of A.1"),
        ('integrity = "confirmed"', 'length_state = "unavailable"\nsil = 4', "only a valid length has"),
        ("duration_s = 12", "version = 2\nlaps = 3", "line 2: version: 2 is not a format"),
        ("duration_s = 12", "duration_s = 12\n[settings]\nocn_cycle_ms = 200", "make it more than 400"),
        (SAMPLE, "", "duration_s: is missing"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_gets_one_line_with_its_place_cause_and_fix(old, new, message):
    with pytest.raises(InputError) as raised:
        parse_scenario(SAMPLE.replace(old, new), "f.toml")
    assert message in str(raised.value)
    assert str(raised.value).startswith("f.toml: ")
    assert str(raised.value).isprintable()


MIXED = [consist("A"), consist("W", units=1), consist("N", units=0)]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([at(1, "uncouple", after="A")] * 2, "event 2, do: the joint after A is not coupled"),
        ([at(1, "open_desk", unit="A.1")] * 2, "already open"),
        ([at(1, "close_desk", unit="A.1")], "is not open"),
        ([at(1, "power_on", unit="A.1")], "already on"),
        ([at(1, "power_off", unit="A.1")] * 2, "already off"),
        ([at(1, "cut_link", inside="A")] * 2, "already cut"),
        ([at(1, "restore_link", after="A")], "is not cut"),
        ([at(1, "cut_link", inside="W")], "no link inside W"),
        ([at(1, "cut_link", after="W")], "no link after W"),
        ([at(1, "cut_link", after="A", inside="A")], "names a second link"),
        ([at(1, "cut_link")], "after or inside: is missing"),
        ([at(1, "drop_frames", after="A", rate=50, for_s=1)], "give at most 1"),
        ([at(1, "break_consist", consist="W")], "no two units"),
        ([at(1, "break_consist", consist="A")] * 2, "already parted"),
        ([at(1, "stick_coupler", consist="N", end=1, reads="open")], "has no contacts"),
        ([at(1, "fail", unit="W.2", part="oti_i")], 'no unit "W.2"'),
        ([at(1, "fail", unit="W.1", part="oti_i")] * 2, "already failed"),
        ([at(1, "repair", unit="W.1")], "nothing in W.1 has failed"),
        ([at(1, "driver_confirm", unit="A.1")], "has no EVC"),
    ],
)
def test_an_event_that_makes_no_sense_is_refused(events, message):
    with pytest.raises(InputError, match=message):
        story(5, *events, consists=MIXED)


def test_what_a_tester_may_well_try_is_accepted():
    wagons = [consist(number, 40, units=1, tolerance_m=25) for number in range(129)]
    events = [
        at(0, "reset", unit="0.1"),
        at(1, "Set Speed", kmh=80),
        at(2, "uncouple", after=5),
        at(3, "cut_link", after=5),
        at(4, "fail", unit="7.1", part="OTI-L"),
        at(5, "power_off", unit="128.1"),
    ]
    scenario = story(5, *events, consists=wagons)
    assert (len(scenario.consists), scenario.events[2].after, scenario.events[4].part) == (129, "5", "oti_l")


def test_a_file_comes_before_a_bundled_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = bundled_names()[0]
    bundled = load_scenario(name.upper())
    (tmp_path / name).mkdir()
    assert load_scenario(name) == bundled
    (tmp_path / name).rmdir()
    (tmp_path / name).write_text(SAMPLE, encoding="utf-16")
    assert load_scenario(name).title == "Split"


def test_an_unknown_name_points_to_the_bundled_ones():
    with pytest.raises(InputError, match="did you mean demo"):
        load_scenario("demmo")
    with pytest.raises(InputError, match="oti run --list"):
        load_scenario("xyzzy")


def test_a_dump_loads_back_equal():
    for scenario in [*map(load_scenario, bundled_names()), *map(random_story, range(40))]:
        assert parse_scenario(dump_scenario(scenario), "f") == scenario


@settings(derandomize=True, deadline=None)
@given(st.text() | st.text('\n"[]=E TRUE\\'), st.floats(1e-6, 8000))
def test_any_text_and_length_survive_a_dump(text, length_m):
    scenario = story(1, consists=[consist("A", length_m)], title=text, description=text)
    assert parse_scenario(dump_scenario(scenario), "f") == scenario


VALUES = [
    "0",
    "-1",
    "2.5",
    "inf",
    "true",
    '""',
    '"A"',
    '"A.1"',
    "[]",
    "[[1]]",
    "{a = 1}",
    "1979-05-27",
    "07:32:00",
]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.tuples(st.integers(0, SAMPLE.count("\n")), st.sampled_from(VALUES)), max_size=2))
def test_any_value_at_any_key_loads_or_gets_one_line(changes):
    lines = SAMPLE.split("\n")
    for index, value in changes:
        lines[index] = f"{lines[index].split(' = ')[0].strip('[]') or 'settings'} = {value}"
    try:
        text = parse_scenario("\n".join(lines), "f").title
    except InputError as error:
        text = str(error)
    assert text.isprintable()

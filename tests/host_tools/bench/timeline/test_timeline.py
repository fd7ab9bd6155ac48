import re
from dataclasses import replace
from functools import cache

import pytest

from oti_host._bench.timeline import view, wording
from oti_host._bench.timeline.rows import rows
from oti_host._kinds import judge, run
from oti_host._scenario.actions import ACTION_KEYS
from oti_host._scenario.load import build_scenario, load_scenario


@cache
def play(scenario):
    recording = run(scenario)
    return recording, judge(recording)


def scenario(*events, consists=({"name": "A", "length_m": 75},), duration_s=3, **keys):
    events = [{"at_s": at_s, "do": do, **rest} for at_s, do, rest in events]
    return build_scenario({"duration_s": duration_s, "consist": list(consists), "event": events, **keys})


@pytest.fixture
def show(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def shown(recording, verdict):
        view.show(recording, verdict, "cpython")
        return capsys.readouterr().out

    return shown


A1 = {"unit": "A.1"}


def test_the_demo_tells_what_happened_what_the_evc_saw_how_soon_and_why(show):
    text = show(*play(load_scenario("demo")))
    assert max(map(len, text.splitlines())) <= 80
    assert re.search(
        r"11\.000 +Coupling parts between A and B .*"
        r"A\.1 +> LOST  no length +\d+ / 645 ms\s+the train split between A\.2 and B\.1 .*PASSED",
        text,
        re.DOTALL,
    )


def test_a_late_reaction_is_marked_in_words(show):
    recording, verdict = play(load_scenario("demo"))
    late = replace(verdict.reactions[0], took_ms=9999)
    assert "LATE 9999 / 790 ms" in show(recording, replace(verdict, reactions=(late,)))


def test_it_says_once_why_confirmed_does_not_come():
    timeline = rows(*play(load_scenario("uc_01_309")))
    [note] = [row.text for row in timeline if row.kind == "note"]
    assert note.startswith("not confirmed: the tolerances sum to")


def test_an_ignored_reset_is_told():
    played = play(scenario((0.5, "open_desk", A1), (1.5, "set_speed", {"kmh": 5}), (2, "reset", A1)))
    assert rows(*played)[-1].text.startswith("reset ignored: the train is moving")


@pytest.mark.parametrize(
    ("event", "why"),
    [
        ((1, "power_off", A1), "no fresh telegram comes"),
        ((1, "fail", {**A1, "part": "oti_i"}), "the OTI-I of A.1 failed its self-test"),
    ],
)
def test_the_kinds_of_no_signal_are_told_apart(event, why):
    played = play(scenario((0.5, "open_desk", A1), event, settings={"profile": "strict"}))
    assert [row.why for row in rows(*played) if row.kind == "no_signal"] == [why]


def test_users_text_stays_text(show):
    name = "[red]é {0}"
    played = play(
        scenario(
            (0.5, "open_desk", {"unit": f"{name}.1"}),
            (1.5, "cut_link", {"inside": name}),
            consists=[{"name": name, "length_m": 75}],
            title="[/b] :smile: \x1b[2J",
        )
    )
    text = show(*played)
    assert "\x1b" not in text
    assert "[/b] :smile:" in text
    assert f"Desk opens at {name}.1" in text
    assert f"the link between {name}.1 and {name}.2 is silent" in [row.why for row in rows(*played)]


def test_128_units_fit_a_screen(show):
    wagons = [{"name": f"W{n}", "length_m": 20, "units": 1, "powered": False} for n in range(128)]
    events = [(n // 2 / 1000, "power_on", {"unit": f"W{n}.1"}) for n in range(128)]
    text = show(
        *play(scenario(*events, (0.4, "open_desk", {"unit": "W0.1"}), consists=wagons, duration_s=0.6))
    )
    assert len(text.splitlines()) <= 24
    assert re.search(r"Power on at W0.1, W1.1 and 126 more\s+\(until\s+0.063\s+s\)", text)
    assert "128 units" in text


def test_a_long_timeline_keeps_both_ends_and_says_what_it_left_out(show):
    events = [(n / 1000, "set_speed", {"kmh": n + 1}) for n in range(view.MAX_ROWS + 30)]
    text = show(*play(scenario(*events, duration_s=1)))
    assert "at 1 km/h" in text
    assert f"at {len(events)} km/h" in text
    assert "30 rows left out" in text


def test_every_action_has_a_wording():
    assert set(wording._EVENTS) == set(ACTION_KEYS)


def test_it_tells_of_a_missing_loop_a_sign_caught_out_and_a_length_to_validate():
    played = scenario(
        (0, "stick_coupler", {"consist": "B", "end": 2, "reads": "open"}),
        (0, "stick_loop", {"consist": "B", "end": 2, "reads": "closed"}),
        (0, "store_length", {**A1, "length_m": 150}),
        (0.5, "open_desk", A1),
        (2, "validate_length", A1),
        consists=[
            {"name": "A", "length_m": 75, "loop": False},
            {"name": "B", "length_m": 75, "coupled": False},
        ],
        evc={"validate_shorter_length": True},
    )
    assert wording.train(played) == "A 75 m (no loop) | B 75 m; 4 units"
    text = "\n".join(row.text for row in rows(*play(played)))
    assert "the coupler switch at B.2 port 2 read open beside a neighbour" in text
    assert text.index("75 m awaits") < text.index("75 m no longer awaits") < text.index("Q_INTEGRITY 1")

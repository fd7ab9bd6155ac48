from itertools import pairwise
from pathlib import Path

import pytest

from oti_host._kinds import judge, run
from support.logs import (
    BOOT,
    CONFIRMED,
    LOST,
    MISSION,
    findings,
    lines_of,
    recording_of,
    result_of,
    texts,
    written,
)
from support.stories import at, consist, story

DESK = at(1, "open_desk", unit="A.1")


def played(duration_s, *events, units=None, **keys):
    return result_of(*lines_of(run(story(duration_s, DESK, *events, **keys)), units).values())


def test_an_inauguration_has_its_composition_length_and_sil_tag():
    train = [consist("A"), consist("Wagen ä", 20, units=1, sil=2), consist("C", reversed=True)]
    (finding,) = findings(played(2, consists=train), "inauguration")
    assert finding["text"] == "Inaugurated A + Wagen ä + C: 5 units, 171 m, SIL tag 2"
    assert [member["unit"] for member in finding["members"]] == ["A.1", "A.2", "Wagen ä.1", "C.2", "C.1"]


def test_a_silent_link_is_reported_once_with_its_length_of_time():
    result = played(6, at(3, "cut_link", inside="B"), at(4.2, "restore_link", inside="B"))
    (link,) = findings(result, "link")
    assert link["text"].startswith("Link inside B silent for 1.")
    assert link["duration_ms"] == pytest.approx(1300, abs=150)
    (episode,) = findings(result, "unknown")
    assert (episode["place"], episode["ended_by"]) == ("inside B", "confirmed")


def test_a_restart_explains_the_silence_around_it():
    result = played(6, at(3, "power_off", unit="B.2"), at(4, "power_on", unit="B.2"))
    assert texts(result, "restart") == ["B.2 restarted after its power was off (boot 2)"]
    assert [text.partition(": ")[2] for text in texts(result, "link")] == ["B.2 was off or restarting"]


def test_a_unit_that_stays_off_is_suspected():
    (text,) = texts(played(5, at(3, "power_off", unit="B.2")), "link")
    assert text.endswith("the log of B.2 ends before that, so it may have lost power")


def test_a_contact_that_sticks_closed_shows_when_the_train_parts():
    result = played(
        12, at(2, "stick_coupler", consist="A", end=2, reads="closed"), at(3, "uncouple", after="A")
    )
    assert texts(result, "split") == ["Coupler between A and B opened"]
    assert [(f["cause"], f["place"]) for f in findings(result, "coupler", "link")] == [
        ("stuck_closed", "at end 2 of A")
    ]


def test_a_split_while_the_last_unit_was_off_is_placed_from_the_composition():
    off, on = (
        [at(at_s, do, unit=unit) for unit in ("A.2", "B.1")]
        for at_s, do in ((2, "power_off"), (3, "power_on"))
    )
    result = played(5, *off, at(2.5, "uncouple", after="A"), *on, units=["A.1"])
    assert [(each["cause"], each["place"]) for each in findings(result, "lost")] == [
        ("split", "between A and B")
    ]


def test_coupling_with_no_desk_open_is_no_fault():
    result = result_of(*lines_of(run(story(3, at(2, "uncouple", after="A")))).values())
    assert [(each["kind"], each["severity"]) for each in result["findings"]] == [("split", "info")]


def test_links_come_worst_first_with_the_rate_that_was_injected():
    drops = [
        at(0, "drop_frames", inside="B", rate=0.15, for_s=30),
        at(0, "drop_frames", after="A", rate=0.04, for_s=30),
    ]
    result = played(21, *drops)
    assert [link["place"] for link in result["links"]] == ["inside B", "between A and B", "inside A"]
    assert [link["error_rate"] for link in result["links"]] == pytest.approx([0.15, 0.04, 0], abs=0.035)
    assert "inside B" in [
        each["place"] for each in findings(result, "link") if each["cause"] == "frames_lost"
    ]


def test_a_replay_shows_as_silence_and_stale_frames():
    causes = {(f["cause"], f["place"]) for f in findings(played(11, at(3, "replay_link", after="A")), "link")}
    assert causes == {("link_silent", "between A and B"), ("stale_frames", "between A and B")}


@pytest.mark.parametrize("name", ["demo", "uc_01_308", "freight_740m"])
def test_reaction_times_agree_with_the_judges(name):
    recording = recording_of(name)
    measured = {each["kind"]: each for each in result_of(*lines_of(recording).values())["reactions"]}
    judged = judge(recording).reactions
    assert set(measured) == {reaction.kind for reaction in judged}
    for kind, each in measured.items():
        longest_ms = max(reaction.took_ms for reaction in judged if reaction.kind == kind)
        # The judge counts the cycles of the EVC link too, and dates a break from the cut, not the last frame.
        assert -100 - each["error_ms"] <= longest_ms - each["longest_ms"] <= 210 + each["error_ms"]


def test_a_slow_reaction_is_a_warning_since_the_settings_may_allow_it():
    result = result_of(written([*MISSION[:-1], (2500, CONFIRMED)]))
    assert [each["took_ms"] for each in findings(result, "slow_reaction")] == [1500]
    assert result["passed"]


@pytest.mark.parametrize(
    ("known", "severities"),
    [("note", ["warning"]), ("settings", ["fault"]), ("settings link_timeout_ms=900", [])],
)
def test_a_late_lost_is_a_fault_by_the_units_own_settings(known, severities):
    split = [(5000, "coupler port=2 state=open"), (6000, LOST.replace("A.2", "A.1"))]
    link = (1, "link port=2 state=up peer=B.1")
    result = result_of(written([(0, known), MISSION[0], link, *MISSION[1:], *split]))
    late = [each for each in findings(result, "slow_reaction") if each["cause"] == "lost"]
    assert [each["severity"] for each in late] == severities


def test_what_came_before_confirmed_is_not_what_withdrew_it():
    blink = [(1060, "link port=2 state=down peer=A.2"), (1090, "link port=2 state=up peer=A.2")]
    unknown = (
        "integrity state=unknown length=valid length_m=76 sil=4 why=link_silent unit=A.1 port=2 peer=A.2"
    )
    result = result_of(written([(0, "settings"), *MISSION[:-1], *blink, MISSION[-1], (3000, unknown)]))
    assert not findings(result, "slow_reaction")


def test_a_status_gives_the_state_and_its_cause_after_a_late_start_and_after_a_gap():
    confirmed, lost = (text.replace("integrity", "status role=master") for text in (CONFIRMED, LOST))
    lines = written(
        [(0, confirmed), (10_000, confirmed), (15_000, LOST), (20_000, lost), (30_000, lost)], first=9
    )
    result = result_of(lines[:2] + lines[3:])
    times = result["units"]["A.1"]["time_in_state_ms"]
    assert (times["confirmed"], times["no_log"], times["lost"]) == (10_000, 10_000, 10_000)
    assert texts(result, "lost") == [
        "Lost to the end of the log: coupler between A and B opened (lines are missing before it)"
    ]


def test_time_in_each_state_agrees_with_the_evc():
    recording = recording_of("uc_01_308")
    result = result_of(*lines_of(recording).values())
    times, changes = result["units"]["A.1"]["time_in_state_ms"], recording.evcs["A.1"].changes
    spans = pairwise(changes)
    confirmed_ms = sum(after.t_ms - one.t_ms for one, after in spans if one.integrity == "confirmed")
    assert times["confirmed"] == pytest.approx(confirmed_ms, abs=200)
    assert sum(times.values()) == pytest.approx(result["duration_ms"], abs=3)


def test_wagon_alarms_are_named_once_each():
    assert texts(result_of(*lines_of(recording_of("diagnostics")).values()), "alarm") == [
        "Alarm in Van.1: door",
        "Alarm in Reefer.1: cargo temperature c is high",
        "Alarm in Tank.1: hot axle box",
    ]


def test_gaps_and_missing_boots():
    lines = written([*MISSION, (5000, "note"), (6000, "note"), (9100, "note")])
    result = result_of([*lines[:7], lines[9], *written([(0, "note")], boot=4, first=70)])
    assert texts(result, "gap", "restart") == [
        "2 lines missing from the log, within 8.0 s",
        "No log of 2 boots before boot 4",
        "The log of boot 4 lacks its first 70 lines",
        "A.1 restarted; the cause is not in the log",
    ]


def test_what_the_board_layer_logs():
    records = [
        (0, BOOT.replace("power_on", "watchdog")),
        (1, "fault boot=1 cause=watchdog"),
        *((t_ms, "overflow link=port1 direction=rx") for t_ms in (1000, 2000, 3000)),
        (4000, "health heap_bytes=900 worst_pass_us=10000 load_percent=7"),
        (5000, "health heap_bytes=1000 worst_pass_us=9000 load_percent=6"),
        (6000, "evc_link state=silent"),
        (8000, "evc_link state=up"),
        (8500, "reset result=ignored why=moving"),
        (8600, "length_mismatch stored_m=150 length_m=151"),
        (9000, "an_event_of_a_later_release key=value"),
        (9500, "crash error=MemoryError"),
    ]
    result = result_of(written(records, boot=2))
    assert [each["text"] for each in result["findings"]] == [
        "A.1 restarted by its watchdog: the loop had stalled (boot 2)",
        "A.1 has kept a record of its last fault: boot 1, cause watchdog",
        "The receive buffer for port1 of A.1 overflowed 3 times, and bytes were lost",
        "The EVC of A.1 silent for 2.0 s",
        "A reset was ignored: the train was moving",
        "The length stored on board is 150 m, but the train measures 151 m",
        "A.1 crashed with MemoryError",
    ]
    assert result["units"]["A.1"]["health"] == {"heap_bytes": 1000, "worst_pass_us": 10000, "load_percent": 7}


@pytest.mark.parametrize(("action", "sign"), [("coupler", "contact"), ("loop", "loop")])
def test_a_sign_that_is_caught_out_is_followed_until_it_is_trusted_again(action, sign):
    where = {"consist": "A", "end": 2}
    result = played(
        8,
        at(0, f"stick_{action}", reads="open", **where),
        at(3, "uncouple", after="A"),
        at(4, "power_off", unit="A.2"),
        at(4.5, "power_on", unit="A.2"),
        at(5.5, "reset", unit="A.1"),
        at(7, f"free_{action}", **where),
        at(7.2, "couple", after="A"),
    )
    found = findings(result, "trust")
    assert [(each["severity"], each["cause"], each["place"]) for each in found] == [
        ("fault", f"{sign}_distrusted", "at end 2 of A"),
        ("warning", f"{sign}_distrusted", "at end 2 of A"),
        ("info", f"{sign}_trusted", "at end 2 of A"),
    ]
    assert "repair it" in found[0]["text"]
    episodes = [(each["cause"], each["place"]) for each in findings(result, "unknown")]
    assert (f"{sign}_distrusted", "at end 2 of A") in episodes
    assert result["passed"]


def test_measuring_again_is_an_inauguration_and_no_trouble():
    result = played(5, at(3, "store_length", unit="A.1", length_m=200))
    first, again = texts(result, "inauguration")
    assert again == f"{first}, measured again because the stored length changed"
    assert not findings(result, "breach", "unknown", "slow_reaction")


def swap(unit, at_s):
    return [at(at_s + i / 4, do, unit=unit) for i, do in enumerate(("power_off", "swap_unit", "power_on"))]


@pytest.mark.parametrize(
    "events",
    [
        [at(3, "restart_evc", unit="A.1", for_s=1)],
        [at(3, "uncouple", after="A"), at(4, "restart_evc", unit="A.1", for_s=1)],
        [at(3, "uncouple", after="A"), at(4, "store_length", unit="A.1", length_m=76)],
        [*swap("B.1", 3), at(5, "reset", unit="A.1")],
        [at(3, "close_desk", unit="A.1"), *swap("A.1", 3.5), at(5, "open_desk", unit="A.1")],
    ],
)
def test_an_evc_restart_a_stored_length_or_a_new_board_is_no_breach(events):
    assert not findings(played(7, *events), "breach", "slow_reaction")


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[3].glob("regressions/*.toml")), ids=lambda p: p.stem
)
def test_the_regressions_have_no_breach(path):
    assert not findings(result_of(*lines_of(recording_of(str(path))).values()), "breach")

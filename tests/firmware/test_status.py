"""What a unit logs so that its log can be read from anywhere, and beside another unit's."""

from oti_host._formats.logline import parse_line
from oti_host._kinds import run
from support.logs import recording_of
from support.stories import at, story


def logged(recording, unit, event):
    lines = [(t_ms, parse_line(line)) for t_ms, line in recording.logs[unit]]
    return [(t_ms, line.fields) for t_ms, line in lines if line.event == event]


def test_the_state_and_the_changed_timers_are_repeated_every_ten_seconds():
    scenario = story(21, at(1, "open_desk", unit="A.1"), at(15, "uncouple", after="A"))
    settings = scenario.settings.model_copy(update={"debounce_ms": 30})
    recording = run(scenario.model_copy(update={"settings": settings}), keep_bytes=False)
    assert [fields for _, fields in logged(recording, "A.1", "settings")] == [
        {"debounce_ms": "30", "loop": "1"}
    ]
    master, slave = (logged(recording, unit, "status") for unit in ("A.1", "A.2"))
    assert [(round(t_ms / 1000), each["state"]) for t_ms, each in master] == [(10, "confirmed"), (20, "lost")]
    assert master[1][1] == {
        **logged(recording, "A.1", "integrity")[-1][1],
        "role": "master",
        "debounce_ms": "30",
        "loop": "1",
    }
    assert [fields["role"] for _, fields in slave] == ["slave", "slave"]


def test_a_radio_tail_logs_each_poll_that_its_head_does_within_the_round_trip():
    recording = recording_of("radio_tunnel")
    answered = {fields["poll"]: t_ms for t_ms, fields in logged(recording, "Last.1", "sync")}
    taken = logged(recording, "Loco.1", "sync")
    assert 8 <= len(taken) <= 32
    assert all(0 < t_ms - answered[fields["poll"]] < int(fields["round_ms"]) for t_ms, fields in taken)
    tail_id = logged(recording, "Last.1", "boot")[0][1]["id"]
    assert logged(recording, "Loco.1", "settings")[0][1] == {"radio": "head", "tail": tail_id}

"""A change of the EVC's stored length has the train measured again."""

import pytest

from oti.base.store import LOST as STORED_LOST
from oti.base.store import Store
from oti_host._kinds import judge, run
from support.radio_train import scenario
from support.rig import CLOSED, IDENTIFY, OPEN, Rig, confirmed_pair, record

pytestmark = pytest.mark.requirement("D3.5 Fun 53")
PAIR, NOTHING, LOST = ("confirmed", 50), ("unknown", "unavailable"), ("lost", "unavailable")


def change(rig, length_m=70):
    rig.log.clear()
    rig.sent[1].clear()
    rig.evc.store_length(rig.t_ms, length_m)
    return rig.run(500)


def told(rig):
    return [(each["state"], each["length"], each["why"]) for each in rig.events("integrity")]


def test_the_length_is_withdrawn_and_every_unit_is_asked_again():
    rig = change(confirmed_pair()[0])
    assert told(rig) == [
        ("unknown", "unavailable", "stored_length_changed"),
        ("confirmed", "valid", "proven"),
    ]
    assert [each["step"] for each in rig.events("inauguration")] == ["started", "done"]
    assert (len(rig.frames(1, IDENTIFY)), rig.seen) == (1, PAIR)
    assert told(change(rig)) == []


def test_it_waits_for_standstill():
    rig, _ = confirmed_pair()
    rig.evc.set_speed(0, 80)
    assert (told(change(rig.run(100))), rig.frames(1, IDENTIFY)) == ([], [])
    rig.evc.set_speed(0, 0)
    assert (len(rig.run(500).frames(1, IDENTIFY)), rig.seen) == (1, PAIR)


@pytest.mark.parametrize("length_m", [20, 50])
def test_it_never_clears_lost(length_m):
    rig, _ = confirmed_pair()
    rig.set_contacts(0, CLOSED)
    rig.run(200).set_contacts(0, OPEN)
    assert (told(change(rig.run(100), length_m)), rig.frames(1, IDENTIFY)) == ([], [])
    assert (rig.seen, Store(rig.flash).phase) == (LOST, STORED_LOST)


def test_it_does_not_put_off_the_unknown_timer():
    rig, tail = confirmed_pair()
    tail.answering = False
    assert change(rig.run(4000)).seen == NOTHING
    assert rig.run(1100).seen == LOST


def test_the_mission_still_knows_its_train_while_it_measures():
    rig, tail = confirmed_pair()
    tail.answering = False
    change(rig.run(500), 80)
    tail.answering, tail.chain = True, [record(2, (1, 3)), record(3, (2, None), "C")]
    assert (rig.run(300).seen, rig.why) == (LOST, "join")


def test_a_change_before_the_first_confirmed_costs_no_second_measurement():
    rig = Rig().run(400)
    rig.evc.store_length(0, 70)
    assert rig.run(100).open_desk().seen == ("confirmed", 20)
    assert [each["step"] for each in rig.events("inauguration")] == ["started", "done"]


def test_a_radio_train_which_is_always_being_measured_keeps_its_length():
    events = (20, "set_speed", {"kmh": 0}), (33, "store_length", {"unit": "Loco.1", "length_m": 130})
    recording = run(scenario(*events, duration_s=42), keep_bytes=False)
    assert [t_ms for t_ms, line in recording.logs["Loco.1"] if "state=standstill" in line][-1] > 33_000
    last = recording.evcs["Loco.1"].changes[-1]
    assert (last.integrity, last.t_ms < 33_000, judge(recording).violations) == ("confirmed", True, ())


def test_a_join_before_the_records_have_come_again_is_told_without_a_name():
    rig, tail = confirmed_pair()
    tail.hear, hear = lambda frame: frame.kind == IDENTIFY or hear(frame), tail.hear
    assert change(rig).seen == NOTHING
    tail.chain = [record(2, (1, 3)), record(3, (2, None), "C")]
    assert (rig.run(300).seen, rig.unit.crash) == (LOST, None)
    assert rig.events("integrity")[-1] == {
        "state": "lost",
        "length": "unavailable",
        "why": "join",
        "position": "1",
    }

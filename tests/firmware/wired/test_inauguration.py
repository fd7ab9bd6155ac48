"""Identification, association and the length."""

import pytest

from oti_host._formats.logline import parse_line
from oti_host._kinds import run
from support.rig import ANSWER, CHALLENGE, CLOSED, IDENTIFY, OPEN, RECORD, Rig, config, record
from support.stories import at, consist, story


def inaugurate(*chain, image=None):
    rig = Rig(image, contacts=(OPEN, CLOSED))
    rig.attach(1).chain = list(chain)
    return rig.run(400).open_desk()


def events(recording, unit, event):
    parsed = (parse_line(line) for _, line in recording.logs[unit])
    return [line.fields for line in parsed if line.event == event]


@pytest.mark.requirement("D3.5 Op 4", "D3.5 Op 7", "D3.5 Op 8", "D3.5 Op 9", "D3.5 Fun 54", "D15.1 Pre 11")
@pytest.mark.parametrize(
    ("length_mm", "tolerance_mm", "length"),
    [
        (29_500, 100, 50),
        (29_500, 101, 51),
        (4_074_600, 0, 4095),
        (4_074_600, 1, None),
        (1000, 19_600, 41),
        (1000, 19_601, None),
    ],
)
def test_lengths_and_tolerances_are_summed_and_rounded_up_once(length_mm, tolerance_mm, length):
    tail = record(2, (1, None), length_mm=length_mm, tolerance_mm=tolerance_mm)
    rig = inaugurate(tail, image=config(tolerance_mm=400))
    assert rig.seen == (("confirmed", length) if length else ("unknown", "unavailable"))


@pytest.mark.requirement("D3.5 Op 5", "D3.5 Fun 55")
def test_the_sil_tag_is_the_lowest():
    rig = inaugurate(record(2, (1, 3), sil=2), record(3, (2, None), sil=3))
    assert rig.evc.changes[-1].sil == 2


@pytest.mark.requirement("D3.5 Fun 8", "D3.5 Fun 58", "D3.5 Fun 59")
@pytest.mark.parametrize(
    ("why", "chain"),
    [
        ("duplicate_id", [record(2, (1, 3)), record(3, (2, 2)), record(2, (3, None))]),
        ("duplicate_id", [record(2, (1, 1)), record(1, (2, None))]),
        ("neighbours_disagree", [record(2, (1, 4)), record(3, (2, None))]),
        ("neighbours_disagree", [record(2, (9, None))]),
        ("neighbours_disagree", [record(2, (1, 3))]),
        ("neighbours_disagree", [record(2, (1, None), units=2)]),
        ("consist_disagrees", [record(2, (1, 3), units=2), record(3, (2, None))]),
        (
            "consist_disagrees",
            [record(2, (1, 3), units=2), record(3, (2, None), units=2, end=2, length_mm=1)],
        ),
        ("consist_disagrees", [record(2, (1, 3), units=2), record(3, (2, None), units=2, end=2, sil=2)]),
        ("consist_disagrees", [record(2, (1, 3), units=2), record(3, (2, None), "C", units=2, end=2)]),
    ],
)
def test_a_train_that_does_not_add_up_is_refused(why, chain):
    rig = inaugurate(*chain, image=config(startup_timeout_ms=1000))
    assert rig.seen == ("unknown", "unavailable")
    assert [(each["step"], each["why"]) for each in rig.events("inauguration")[1:]] == [("refused", why)]
    assert rig.run(900).seen == ("lost", "unavailable")
    assert rig.events("integrity")[-1].items() >= {"why": why, "timer": "startup"}.items()


def test_only_missing_records_are_asked_for_again_and_wrong_ones_do_not_count():
    rig = Rig(contacts=(OPEN, CLOSED))
    tail = rig.attach(1)
    tail.chain = [record(2, (1, 3)), record(3, (2, None))]
    rig.run(400).evc.open_desk(0)
    while not rig.frames(1, IDENTIFY):
        rig.run(1)
    tail.alive = False
    nonce = rig.frames(1, CHALLENGE)[-1].body[:6]
    tail.send(RECORD, nonce + b"\2\0" + record(3, (2, None), length_mm=1000))
    tail.send(RECORD, nonce + b"\1\0" + b"too short")
    tail.send(ANSWER, tail.answer(nonce))
    rig.run(1)
    tail.alive = True
    assert rig.run(600).seen == ("confirmed", 80)
    assert [frame.body[7] for frame in rig.frames(1, IDENTIFY)] == [0b110, 0b010, 0b110]


@pytest.mark.requirement(
    *(f"D3.5 Fun {number}" for number in (1, 6, 7, 20, 21, 22, 23, 37, 38, 41, 42, 44, 45, 46, 48, 49))
)
@pytest.mark.parametrize(
    ("master", "order", "front_m"),
    [
        ("A.1", ["A.1", "A.2", "W.1", "B.2", "B.1"], 0),
        ("A.2", ["B.1", "B.2", "W.1", "A.2", "A.1"], 0),
        ("B.2", ["A.1", "A.2", "W.1", "B.2", "B.1"], 0),
        ("W.1", ["A.1", "A.2", "W.1", "B.2", "B.1"], 76),
    ],
)
def test_the_master_may_be_anywhere(master, order, front_m):
    consists = [consist("A", tolerance_m=0.5), consist("W", 20, units=1), consist("B", 40, reversed=True)]
    recording = run(story(2, at(0.5, "open_desk", unit=master), consists=consists))
    assert recording.evcs[master].changes[-1].length_m == 136
    assert recording.evcs[master].consist_changes[-1].lengths.front.max_m == front_m
    assert [each["unit"] for each in events(recording, master, "member")] == order
    for unit, role in zip(order, ["head", "trunk", "trunk", "trunk", "tail"], strict=True):
        assert [each["role"] for each in events(recording, unit, "role")] == [role] * (unit != master)


@pytest.mark.parametrize(("master", "place"), [("W0.1", {"unit": "W128.1"}), ("W64.1", {"units": "129"})])
def test_a_129th_unit_is_refused_with_the_reason(master, place):
    consists = [consist(f"W{number}", 10, units=1) for number in range(129)]
    recording = run(story(3, at(0.4, "open_desk", unit=master), consists=consists))
    assert [reading.integrity for reading in recording.evcs[master].changes] == ["unknown"]
    reason = (events(recording, master, "cause") + events(recording, master, "inauguration")[1:])[-1]
    assert reason.items() >= {"why": "too_many_units", **place}.items()


@pytest.mark.requirement("D3.5 Fun 57", "D3.5 Fun 69")
@pytest.mark.parametrize(
    ("hide", "show", "keys"),
    [("cut_link", "restore_link", {"inside": "A"}), ("power_off", "power_on", {"unit": "A.2"})],
)
def test_a_part_lost_out_of_sight_during_the_inauguration_is_not_left_out_of_it(hide, show, keys):
    events_ = [
        at(0.5, "open_desk", unit="A.1"),
        at(1.5, hide, **keys),
        at(2, "uncouple", after="A"),
        at(3, show, **keys),
    ]
    recording = run(story(5, *events_, consists=[consist("A"), consist("B", powered=False)]))
    assert [reading.integrity for reading in recording.evcs["A.1"].changes] == ["unknown", "lost"]
    assert events(recording, "A.1", "integrity")[-1]["why"] == "split"

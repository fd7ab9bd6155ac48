"""Each fault really reaches the firmware, and the firmware's answer to it passes the judge."""

import random

import pytest

from oti_host._bench.sim.bench import Bench
from oti_host._bench.sim.engine import Engine
from oti_host._bench.sim.frame_faults import BitErrors
from oti_host._bench.timeline import wording
from oti_host._formats.errors import InputError
from oti_host._formats.logline import parse_line
from oti_host._kinds import judge, run
from support.stories import at, consist, story

OPEN = at(0.5, "open_desk", unit="A.1")
WAGONS = [consist("A", units=1), consist("B", units=1)]
HOLDS, WAVERS = ["unknown", "confirmed"], ["unknown", "confirmed", "unknown", "confirmed"]


def played(duration_s, *events, consists=WAGONS):
    recording = run(story(duration_s, OPEN, *events, consists=consists))
    assert judge(recording).violations == ()
    return recording


def told(recording):
    return [change.integrity for change in recording.evcs["A.1"].changes]


def logged(recording, unit, event):
    lines = (parse_line(line) for _, line in recording.logs[unit])
    return [line for line in lines if line.event == event]


def on_link(do, **keys):
    return at(2, do, after="A", for_s=2, **keys)


@pytest.mark.parametrize(
    ("fault", "counter", "integrities"),
    [
        (on_link("corrupt_bits", rate=3e-4), "bad", HOLDS),
        (on_link("noise_burst"), "bad", WAVERS),
        (on_link("delay_frames", delay_ms=250), "missed", WAVERS),
        (on_link("reorder_frames", rate=0.3, delay_ms=250), "stale", HOLDS),
        (on_link("repeat_frames", rate=1, delay_ms=700), "stale", HOLDS),
        (on_link("reflect_frames"), "stale", HOLDS),
        (on_link("foreign_frames"), "stale", HOLDS),
        (on_link("replay_link"), "stale", WAVERS),
    ],
    ids=lambda value: value["do"] if isinstance(value, dict) else "",
)
def test_a_link_fault_shows_in_the_counts(fault, counter, integrities):
    recording = played(10.2, fault)
    counts = [line.fields for unit in ("A.1", "B.1") for line in logged(recording, unit, "traffic")]
    assert sum(int(each[counter]) for each in counts) > 0
    assert told(recording) == integrities


@pytest.mark.parametrize(("direction", "deaf"), [("forward", "B.1"), ("backward", "A.1")])
def test_a_one_way_link_goes_down_at_both_ends(direction, deaf):
    recording = played(5, on_link("drop_frames", rate=1, direction=direction))
    down_ms = {u: next(t for t, line in log if "state=down" in line) for u, log in recording.logs.items()}
    assert down_ms[deaf] < 2330
    assert told(recording) == WAVERS


@pytest.mark.parametrize("do", ["reflect_frames", "foreign_frames"])
def test_stray_frames_keep_no_parted_train_confirmed(do):
    assert told(played(4, on_link(do), at(2.5, "uncouple", after="A")))[-1] == "lost"


def test_stray_frames_are_the_same_on_both_engines(micropython):
    scenario = story(3, OPEN, on_link("foreign_frames"), on_link("corrupt_bits", rate=1e-3), consists=WAGONS)
    assert run(scenario, "micropython").logs == run(scenario).logs


@pytest.mark.parametrize("rate", [0, 1e-3, 0.01])
def test_bit_errors_come_at_their_rate_over_ten_bits_a_byte(rate):
    errors = BitErrors(rate, random.Random(1))
    frames = [errors(bytes(50))[0][1] for _ in range(2000)]
    assert sum(int.from_bytes(frame).bit_count() for frame in frames) == pytest.approx(8e5 * rate, rel=0.1)
    assert sum(50 - len(frame) for frame in frames) == pytest.approx(2e5 * rate, rel=0.2)


@pytest.mark.parametrize(("for_s", "integrities"), [(0.05, HOLDS), (0.6, WAVERS)])
def test_bounce_matters_only_when_it_goes_on(for_s, integrities):
    assert told(played(4, at(2, "bounce_coupler", consist="B", end=1, for_s=for_s))) == integrities


def test_one_stuck_contact_shows_only_when_the_coupler_moves():
    stuck = at(1.5, "stick_coupler", consist="A", end=2, reads="closed", contact=1)
    recording = played(4, stuck, at(2, "uncouple", after="A"), at(3, "free_coupler", consist="A", end=2))
    states = [
        line.fields["state"] for line in logged(recording, "A.1", "coupler") if line.fields["port"] == "2"
    ]
    assert states == ["closed", "invalid", "open"]
    assert told(recording)[:3] == ["unknown", "confirmed", "unknown"]
    assert told(recording)[-1] == "lost"


@pytest.mark.parametrize("part", ["oti_i", "oti_l"])
def test_a_flipped_bit_of_configuration_is_found_at_work_and_after_a_restart(part):
    restart = [at(3.2, "power_off", unit="B.1"), at(3.3, "power_on", unit="B.1")]
    recording = played(4, at(2, "corrupt_config", unit="B.1", part=part, bit=4001), *restart)
    failures = [
        line.fields for line in logged(recording, "B.1", "self_test") if line.fields.get("part") == part
    ]
    assert [each["check"] for each in failures] == ["configuration_memory", "configuration"]


@pytest.mark.parametrize("about", ["length", "tolerance", "sil", "name"])
def test_units_that_disagree_are_never_confirmed(about):
    recording = played(2, consists=[WAGONS[0], consist("B", disagree=about)])
    assert told(recording) == ["unknown"]
    assert logged(recording, "A.1", "inauguration")[-1].fields["why"] == "consist_disagrees"


def test_a_clock_drifts_and_wraps_as_asked():
    recording = played(11, consists=[consist("A", units=1, drift_ppm=1000, wrap_at_s=3), WAGONS[1]])
    t_ms, line = recording.logs["A.1"][-1]
    assert parse_line(line).clock_ms == pytest.approx((t_ms - 3000) * 1.001, abs=1.5)
    assert told(recording) == HOLDS


def test_a_power_cut_in_a_write_is_counted_and_leaves_one_copy():
    first = Bench(story(2, OPEN, consists=WAGONS), Engine())
    first.agenda.run_until(2000)
    cut_s = round(first.boards["A.1"].writes_ms[-1] + 7) / 1000
    restart = [at(cut_s, "power_off", unit="A.1"), at(1.9, "power_on", unit="A.1")]
    bench = Bench(story(2, OPEN, *restart, consists=WAGONS), Engine())
    bench.agenda.run_until(2000)
    assert bench.boards["A.1"].torn_writes == 1
    assert logged(bench.recording(), "A.1", "boot")[-1].fields["state"] == "one_copy"


@pytest.mark.parametrize(
    ("event", "text"),
    [
        (
            on_link("noise_burst", direction="Forward"),
            "Noise drowns the link between A and B, forward only, for 2 s",
        ),
        (on_link("corrupt_bits", rate=1e-5), "Link between A and B has a bit error rate of 1e-05 for 2 s"),
        (on_link("replay_link"), "Link between A and B replays old traffic for 2 s"),
        (
            at(1, "stick_coupler", consist="A", end=1, reads="open", contact=2),
            "Coupler contact 2 sticks at open: end 1 of A",
        ),
    ],
)
def test_the_timeline_words_a_fault(event, text):
    scenario = story(5, event)
    assert wording.events(scenario.events, scenario) == text


@pytest.mark.parametrize(
    ("events", "keys", "message"),
    [
        ([at(1, "free_coupler", consist="A", end=1)], {}, "no contact at end 1 of A is stuck"),
        ([at(1, "bounce_coupler", consist="A", end=1, for_s=1)], {"units": 0}, "has no contacts"),
        ([at(1, "cut_link", after="A", direction="forward")], {}, "direction: does not belong to cut_link"),
        ([on_link("delay_frames")], {}, "delay_ms: is missing"),
        ([], {"drift_ppm": 5}, "has 1 for units = 2; give one value for each unit"),
        ([], {"units": 1, "disagree": "sil"}, "needs two units"),
        ([], {"length_m": 8000.001}, "give at most 8000"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(events, keys, message):
    with pytest.raises(InputError, match=message):
        story(5, *events, consists=[consist("A", **keys), consist("B")])


def test_the_longest_consist_is_one_that_a_unit_accepts():
    recording = played(1.5, consists=[consist("A", 8000, disagree="length")])
    assert logged(recording, "A.1", "self_test")[0].fields["result"] == "pass"
    assert logged(recording, "A.2", "self_test")[0].fields["result"] == "pass"

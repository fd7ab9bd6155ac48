import pytest

from oti_host._bench.judge import Kind, Rule
from oti_host._kinds import judge, run
from oti_host._scenario.load import dump_scenario
from support.stories import at, consist, random_story, story

OPEN = at(1, "open_desk", unit="A.1")


@pytest.mark.parametrize("seed", range(40))
def test_honest_firmware_is_not_accused(seed):
    scenario = random_story(seed)
    assert judge(run(scenario)).violations == (), dump_scenario(scenario)


@pytest.mark.parametrize(
    "events",
    [
        [
            at(0, "open_desk", unit="A.1"),
            at(0.352, "power_off", unit="A.1"),
            at(0.371, "power_on", unit="A.1"),
        ],
        [OPEN, at(2, "close_desk", unit="A.1"), at(2, "power_off", unit="A.1")],
        [OPEN, at(1, "fail", unit="B.2", part="oti_i"), at(3, "power_off", unit="B.2")],
        [OPEN, at(1, "fail", unit="B.2", part="oti_l"), at(3, "uncouple", after="A")],
    ],
    ids=[
        "counter_restarts_near_its_old_value",
        "one_instant",
        "failed_unit_dies",
        "failed_unit_is_left_behind",
    ],
)
def test_honest_firmware_is_not_accused_in_corner_cases(events):
    assert judge(run(story(7, *events))).violations == ()


def test_a_false_confirmed_is_reported_even_where_no_firmware_could_know():
    stuck = at(0, "stick_coupler", consist="A", end=2, reads="open")
    verdict = judge(run(story(3, stuck, OPEN, consists=[consist("A"), consist("B", units=0)])))
    assert {violation.rule for violation in verdict.violations} >= {Rule.HAZARD, Rule.PROOF, Rule.LENGTH}


def test_reactions_are_measured_from_their_events():
    events = [
        OPEN,
        at(3, "cut_link", inside="B"),
        at(4, "restore_link", inside="B"),
        at(6, "uncouple", after="A"),
        at(8, "reset", unit="A.1"),
    ]
    recording = run(story(10, *events))
    reactions = judge(recording).reactions
    assert [(r.kind, r.event.do, r.limit_ms) for r in reactions] == [
        (Kind.CONFIRM, "open_desk", 970),
        (Kind.SILENT, "cut_link", 545),
        (Kind.COUPLER, "uncouple", 295),
        (Kind.LOST, "uncouple", 645),
        (Kind.CONFIRM, "reset", 790),
    ]
    seen = {change.t_ms for change in recording.evcs["A.1"].changes}
    assert all(r.t_ms in seen and r.took_ms == r.t_ms - r.event.at_ms for r in reactions)


def test_an_expectation_must_hold_for_its_whole_span():
    def expect(from_s, to_s, **keys):
        return {"unit": "A.1", "from_s": from_s, "to_s": to_s, **keys}

    events = [OPEN, at(3, "cut_link", after="A"), at(4, "restore_link", after="A")]
    _, confirmed, unknown, _ = (change.t_ms / 1000 for change in run(story(6, *events)).evcs["A.1"].changes)
    cases = [
        (expect(confirmed, unknown, integrity="confirmed", length_m=151, sil=4), None),
        (expect(confirmed - 0.001, unknown, integrity="confirmed"), confirmed - 0.001),
        (expect(confirmed, unknown + 0.001, integrity="confirmed"), unknown),
        (expect(2, 6, integrity="confirmed"), unknown),
        (expect(2, 6, integrity=["confirmed", "unknown"], length_state="valid"), None),
        (expect(2, 2, length_m=150), 2),
        (expect(0, 0, integrity="no_signal", q_integrity=0, length_mismatch=False), None),
        (expect(2, 3, length_mismatch=True), 2),
        (expect(2, 3, q_integrity=3), 2),
    ]
    verdict = judge(run(story(6, *events, expect=[each for each, _ in cases])))
    assert [(e.passed, e.t_ms) for e in verdict.expectations] == [
        (failed_s is None, failed_s and round(failed_s * 1000)) for _, failed_s in cases
    ]
    assert verdict.expectations[5].text == "expected length_m 150, but it was 151 at 2.000 s"
    assert (verdict.violations, verdict.passed) == ((), False)

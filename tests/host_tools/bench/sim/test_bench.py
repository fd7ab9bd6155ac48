import pytest

from oti_host._formats.errors import InputError
from oti_host._formats.logline import parse_line
from oti_host._kinds import run
from support.stories import at, random_story, story


def traces(recording):
    return recording.logs, recording.evc_bytes, recording.pins


def test_a_run_is_a_function_of_its_scenario_and_seed():
    first, again, other = (run(story(2, at(0.5, "open_desk", unit="A.1"), seed=seed)) for seed in (1, 1, 2))
    assert traces(first) == traces(again)
    assert first.logs != other.logs


@pytest.mark.usefixtures("micropython")
@pytest.mark.parametrize("seed", range(6))
def test_both_engines_give_the_same_bytes_for_random_histories(seed):
    scenario = random_story(seed)
    assert traces(run(scenario, "micropython")) == traces(run(scenario))


def test_clocks_differ_drift_and_wrap():
    recording = run(story(60, at(1, "open_desk", unit="A.1"), seed=3))
    starts, drifts_ms, wrapped = set(), set(), False
    for log in recording.logs.values():
        first, last = parse_line(log[0][1]).clock_ms, parse_line(log[-1][1]).clock_ms
        starts.add(first)
        drifts_ms.add(round((last - first) % 2**30 - log[-1][0]))
        wrapped |= last < first
    assert len(starts) == 4
    assert len(drifts_ms) > 1
    assert wrapped
    assert [reading.integrity for reading in recording.evcs["A.1"].changes] == ["unknown", "confirmed"]


def test_a_power_cut_tears_the_write_in_progress():
    recording = run(story(1, at(0.02, "power_off", unit="A.1"), at(0.5, "power_on", unit="A.1")))
    boots = [parse_line(line).fields["state"] for _, line in recording.logs["A.1"] if " boot " in line]
    assert boots == ["empty", "one_copy"]


def test_a_micropython_that_dies_is_a_one_line_error(mocker):
    mocker.patch("oti_host._bench.sim.engine.find_micropython", return_value=["false"])
    with pytest.raises(InputError, match="MicroPython stopped"):
        run(story(1), "micropython")

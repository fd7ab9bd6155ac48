import pytest

from oti.wired.port import END, Port
from oti_host._bench.campaign import runner
from oti_host._bench.campaign.wired_runs import WiredCampaign
from oti_host._scenario.actions import ACTION_KEYS
from oti_host._scenario.load import dump_scenario, parse_scenario
from support.stories import at, consist, story

OPEN = at(1, "open_desk", unit="A.1")
STUCK = at(0, "stick_coupler", consist="A", end=2, reads="open")


def test_histories_hold_every_fault_and_survive_as_files():
    cases = [runner.case_of(WiredCampaign(), 1, run) for run in range(1, 200)]
    only_for_the_evc = {"enter_length", "store_length", "driver_confirm"}
    assert {event.do for case in cases for event in case.events} == set(ACTION_KEYS) - only_for_the_evc
    for key in ("ids", "disagree", "drift_ppm", "wrap_at_s", "reversed"):
        assert any(getattr(each, key) for case in cases for each in case.consists), key
    for case in cases[:60]:
        assert parse_scenario(dump_scenario(case), "file") == case


@pytest.mark.parametrize(
    ("events", "beyond"),
    [
        ([STUCK, OPEN], consist("B", powered=False)),
        ([STUCK, OPEN], consist("B", units=0)),
        ([STUCK, at(0, "cut_link", after="A"), OPEN], consist("B")),
        ([STUCK, OPEN, at(2, "couple", after="A")], consist("B", powered=False, coupled=False)),
    ],
    ids=["dead", "unequipped", "cut_off", "joined_later"],
)
def test_a_false_end_is_counted_apart(events, beyond):
    outcome = WiredCampaign().examine(story(4, *events, consists=[consist("A"), beyond]))
    assert (outcome.findings, outcome.figures.counts["false_end_runs"]) == ([], 1)


@pytest.mark.parametrize(
    ("fault", "ignored"),
    [(STUCK, "neighbour_at_open_coupler"), (at(0, "cut_link", after="A"), "link_silent")],
    ids=["the_link_could_tell", "the_contact_could_tell"],
)
def test_half_of_a_false_end_is_no_excuse(fault, ignored, mocker):
    honest = Port._classify

    def classify(port):
        condition = honest(port)
        if condition == ignored and port.coupler:
            port.link.up = False
            return END
        return condition

    mocker.patch.object(Port, "_classify", classify)
    outcome = WiredCampaign().examine(story(4, fault, OPEN))
    assert "proof" in {finding.rule for finding in outcome.findings}
    assert outcome.figures.counts["false_end_runs"] == 0

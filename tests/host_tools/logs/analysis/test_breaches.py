import random

import pytest

from oti_host._kinds import run
from support.logs import BOOT, CONFIRMED, LOST, MISSION, findings, lines_of, result_of, written
from support.stories import random_story

LATER = (90_000, "traffic port=2 good=100 bad=0 missed=0 stale=0")
UNKNOWN = "integrity state=unknown length=valid length_m=76 sil=4 why=no_answer port=2"
SLAVE = [(0, BOOT.replace(":01", ":02")), (1007, "sync nonce=000100000080 position=1")]
RESET = (3000, "reset result=accepted")


def changed(old, new, records=MISSION):
    return [(t_ms, text.replace(old, new)) for t_ms, text in records]


def rules(*files):
    result = result_of(*files)
    assert result["passed"] == (not findings(result, "breach"))
    return [finding["cause"] for finding in findings(result, "breach")]


@pytest.mark.parametrize(
    ("records", "rule"),
    [
        (changed("length=valid length_m=76 sil=4", "length=unavailable"), "needs_length"),
        ([*MISSION, (2000, LOST), (4000, CONFIRMED)], "latch"),
        ([*MISSION, (2000, LOST), (3000, "reset result=ignored why=moving"), (4000, UNKNOWN)], "latch"),
        ([*MISSION, (2000, LOST.replace("unavailable", "valid length_m=76 sil=4"))], "latch"),
        ([*MISSION, (2000, CONFIRMED.replace("76", "77"))], "length"),
        (changed("length_m=76", "length_m=75"), "length"),
        (changed("75400 tolerance_mm=100", "55400 tolerance_mm=20100"), "length"),
        (changed("76", "4096", changed("75400", "4095400")), "length"),
        (changed("tolerance_mm=100 sil=4", "tolerance_mm=100 sil=2"), "sil_tag"),
        (changed(":02 ", ":01 "), "identifier"),
        ([(0, BOOT), (2000, CONFIRMED)], "one_master"),
        ([*MISSION, RESET, (4000, CONFIRMED)], "proof"),
        ([*MISSION, (2000, "motion state=moving"), RESET], "standstill"),
        ([(0, "motion state=moving"), (5, "inauguration step=started why=reset")], "standstill"),
        ([(0, "self_test result=fail part=oti_l check=arithmetic"), (5, CONFIRMED)], "out_of_order"),
        ([*MISSION, (2000, UNKNOWN), LATER], "silence"),
        ([*MISSION, (2000, "link port=2 state=down peer=A.2"), LATER], "proof"),
    ],
)
def test_a_breach_in_one_log(records, rule):
    assert rules(written(records)) == [rule]


@pytest.mark.parametrize(
    "trouble",
    [
        "evidence kind=join port=2",
        "link port=1 state=down peer=A.1",
        "self_test result=fail part=oti_i check=flash",
        "mastership role=master why=desk_opened",
    ],
)
def test_a_master_that_stays_confirmed_through_another_units_trouble(trouble):
    master, slave = written([*MISSION, LATER]), [*SLAVE, (5000, trouble), LATER]
    assert rules(master, written(slave, "A.2")) == ["proof"]
    # Each of these leaves room for an innocent story.
    assert not rules(master, written(slave[:-1], "A.2"))
    assert not rules(master[:-1], written(slave, "A.2"))
    assert not rules(master, written(changed(":02", ":09", slave), "A.2"))
    assert not rules(master, written(changed("0080", "9980", slave), "A.2"))
    assert not rules(master, [*written(slave[:-1], "A.2"), *written([LATER], "A.2", first=4)])
    assert not rules([*master[:-1], *written([LATER], first=9)], written(slave, "A.2"))
    assert not rules(written([*MISSION, (7000, LOST), LATER]), written(slave, "A.2"))


def test_a_link_that_is_back_before_any_proof_must_expire_is_no_breach():
    blink = [(5000, "link port=1 state=down peer=A.1"), (5100, "link port=1 state=up peer=A.1")]
    assert not rules(written([*MISSION, LATER]), written([*SLAVE, *blink, LATER], "A.2"))


def test_deadlines_are_those_of_the_units_own_settings():
    for late, rule in (
        ([(2000, "link port=2 state=down peer=A.2"), (3000, UNKNOWN)], "proof"),
        ([(2000, UNKNOWN), (11_000, LOST)], "silence"),
    ):
        assert rules(written([(0, "settings"), *MISSION, *late])) == [rule]
        assert not rules(written([(0, "settings proof_age_ms=900 unknown_timeout_ms=9000"), *MISSION, *late]))
        assert not rules(written([*MISSION, *late]))


def test_a_log_that_starts_late_is_judged_from_its_first_status():
    status = LOST.replace("integrity", "status role=master")
    assert rules(written([(0, status), (4000, CONFIRMED)], first=50)) == ["latch"]


@pytest.mark.parametrize(
    ("length_m", "sil", "broken"), [(220, 2, []), (221, 3, ["length", "sil_tag"]), (199, 0, ["length"])]
)
def test_a_radio_trains_length_and_tag(length_m, sil, broken):
    done = f"inauguration step=done units=2 head=A.1 tail=x length_m={length_m} sil={sil} declared_m=200"
    assert rules(written([(0, done)])) == broken


def test_a_radio_train_may_be_unknown_for_longer():
    assert not rules(written([*MISSION, (2000, UNKNOWN), (10_000, "radio sent=10 good=0"), LATER]))


def test_a_missing_line_may_have_been_the_reset():
    lines = written([*MISSION, (2000, LOST), RESET, *((t + 3000, text) for t, text in MISSION[3:])])
    for index in range(len(lines)):
        assert not rules(lines[:index] + lines[index + 1 :])


@pytest.mark.parametrize("seed", range(20))
def test_the_firmware_is_never_accused_whichever_lines_are_missing(seed):
    logs, chance = lines_of(run(random_story(seed), keep_bytes=False)), random.Random(seed)
    for loss in (0, 0.03, 0.1, 0.3):
        kept = [[line for line in log if chance.random() >= loss] for log in logs.values()]
        assert not rules(*kept, written([(0, BOOT)], "Spare.1"))

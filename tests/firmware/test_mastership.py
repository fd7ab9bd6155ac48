"""The desk, the reset and restarts."""

import pytest

from oti_host._evc.emulator import Evc
from support.rig import CLOSED, OPEN, Rig, config, confirmed_pair, record

LOST, NOTHING = ("lost", "unavailable"), ("unknown", "unavailable")


def lost_pair(**keys):
    rig, tail = confirmed_pair(**keys)
    rig.set_contacts(0, CLOSED)
    assert rig.run(200).seen == LOST
    rig.set_contacts(0, OPEN)
    return rig.run(100), tail


@pytest.mark.requirement("D3.5 Fun 35", "D3.5 Fun 36", "D3.5 Fun 47", "D3.5 Fun 50", "D3.5 Fun 62")
def test_the_desk_makes_the_master():
    rig, _ = confirmed_pair()
    rig.evc.close_desk(0)
    assert rig.run(200).seen == NOTHING
    assert [each["role"] for each in rig.events("mastership")] == ["master", "slave"]


@pytest.mark.requirement("D15.1 Pre 13", "D3.5 Fun 52")
@pytest.mark.parametrize("actions", [["reset"], ["close_desk", "open_desk"]])
def test_lost_holds_until_the_driver_acts(actions):
    rig, _ = lost_pair()
    assert rig.run(1000).seen == LOST
    for action in actions:
        getattr(rig.evc, action)(0)
    assert rig.run(400).seen == ("confirmed", 50)


def test_a_reset_while_moving_is_ignored_for_good():
    rig, _ = lost_pair()
    rig.evc.set_speed(0, 10)
    rig.evc.reset(0)
    rig.run(200).evc.set_speed(0, 0)
    assert rig.run(600).seen == LOST
    assert rig.events("reset") == [{"result": "ignored", "why": "moving"}]


def test_a_reset_does_not_make_a_master():
    rig = Rig().run(400)
    rig.evc.reset(0)
    assert rig.run(400).seen == NOTHING
    assert rig.events("reset") == [{"result": "ignored", "why": "desk_closed"}]


@pytest.mark.parametrize(("stops_after_ms", "seen"), [(200, ("confirmed", 20)), (1200, LOST)])
def test_a_desk_opened_on_the_move_waits_for_standstill(stops_after_ms, seen):
    rig = Rig(config(startup_timeout_ms=1000)).run(400)
    rig.evc.set_speed(0, 10)
    assert rig.open_desk().seen == NOTHING
    rig.run(stops_after_ms).evc.set_speed(0, 0)
    assert rig.run(300).seen == seen


@pytest.mark.parametrize(("start", "seen"), [(confirmed_pair, ("confirmed", 50)), (lost_pair, LOST)])
def test_silence_from_the_evc_is_neither_a_closed_desk_nor_a_reset(start, seen):
    rig, _ = start()
    rig.evc_talks = False
    rig.run(1000).evc.reset(0)
    assert rig.events("evc_link")[-1] == {"state": "silent"}
    changes = len(rig.evc.changes)
    rig.evc_talks = True
    assert rig.run(1000).seen == seen
    assert len(rig.evc.changes) == changes


def test_an_evc_whose_counts_start_again_commands_nothing():
    rig, _ = confirmed_pair()
    rig.evc.reset(0)
    rig.run(400).set_contacts(0, CLOSED)
    rig.run(200).set_contacts(0, OPEN)
    rig.evc = Evc()
    rig.evc.open_desk(0)
    assert rig.run(1000).seen == LOST


def test_a_restarted_master_confirms_the_same_train_on_the_move():
    rig, _ = confirmed_pair()
    rig.evc.set_speed(0, 100)
    assert rig.restarted().run(900).seen == ("confirmed", 50)


@pytest.mark.parametrize(
    ("chain", "image", "seen"),
    [
        ([record(2, (1, None), length_mm=31_000)], config(), ("unknown", 50)),
        ([record(2, (1, None))], config(length_mm=21_000), ("unknown", 50)),
        ([record(2, (1, 3)), record(3, (2, None))], config(), LOST),
    ],
)
def test_a_restarted_master_confirms_no_other_train(chain, image, seen):
    rig, tail = confirmed_pair()
    tail.chain = chain
    assert rig.restarted(image=image).run(2000).seen == seen


def test_a_split_while_the_master_was_off_is_lost():
    rig, _ = confirmed_pair()
    rig.contacts[1], rig.neighbours[1] = OPEN, None
    assert rig.restarted().run(700).seen == LOST


@pytest.mark.requirement("D15.1 Pre 13")
@pytest.mark.parametrize("evc_talks", [True, False])
def test_lost_outlives_a_restart(evc_talks):
    rig = lost_pair()[0].restarted()
    rig.evc_talks = evc_talks
    assert rig.run(2000).seen == LOST
    assert [line["state"] for line in rig.events("integrity")] == ["lost"]


def test_a_desk_closed_and_opened_during_a_power_cut_is_a_new_mission():
    rig, _ = lost_pair()
    rig.evc.close_desk(0)
    rig.evc.open_desk(0)
    assert rig.restarted().run(1000).seen == ("confirmed", 50)


def test_a_master_that_had_confirmed_nothing_needs_a_reset_after_a_restart():
    rig = Rig(config(startup_timeout_ms=2000), contacts=(OPEN, CLOSED)).run(400).open_desk()
    rig.contacts[1] = OPEN
    rig = rig.restarted()
    assert rig.run(2000).seen == NOTHING
    assert rig.run(500).seen == LOST
    assert rig.events("integrity")[-1]["why"] == "restart_before_confirmed"


def test_damaged_flash_is_lost_until_the_driver_acts():
    rig, _ = confirmed_pair()
    rig.flash = [b"damaged", b"damaged"]
    rig = rig.restarted()
    assert rig.run(1000).seen == LOST
    rig.evc.reset(0)
    assert rig.run(400).seen == ("confirmed", 50)


def test_neither_a_composition_nor_lost_is_reported_before_it_is_in_flash():
    rig = Rig().run(400)
    rig.flash_ready = False
    assert rig.open_desk().seen == NOTHING
    rig.flash_ready = True
    assert rig.run(200).seen == ("confirmed", 20)
    rig.flash_ready = False
    rig.set_contacts(0, CLOSED)
    assert rig.run(300).seen == ("unknown", 20)
    rig.flash_ready = True
    assert rig.run(200).seen == LOST


@pytest.mark.requirement("D3.5 Fun 26")
def test_a_stored_length_that_differs_is_logged_and_changes_nothing():
    rig, _ = confirmed_pair()
    for stored_m in (50, 75):
        rig.evc.store_length(0, stored_m)
        assert rig.run(300).seen == ("confirmed", 50)
    assert rig.events("length_mismatch") == [{"stored_m": "75", "length_m": "50"}]


COUNTS = [0, 1, 2, 255, 256, 65_280, 65_281, 65_401, 65_534, 65_535]


def counting_from(count):
    """An EVC whose counts of openings and of resets are both `count` once its desk has opened."""
    evc = Evc()
    evc.desk_count, evc.reset_count = count - 1, count
    return evc


@pytest.mark.requirement("D15.1 Pre 13")
@pytest.mark.parametrize("unit", ["running", "off", "restarts afterwards"])
@pytest.mark.parametrize("silent_ms", [0, 500])
@pytest.mark.parametrize("count", COUNTS)
def test_an_evcs_restart_never_clears_lost_and_a_reset_still_does(count, silent_ms, unit):
    rig, _ = lost_pair(evc=counting_from(count))
    rig.evc_talks = False
    rig.run(silent_ms).evc.restart(rig.t_ms)
    rig.evc_talks = True
    if unit == "restarts afterwards":
        rig.run(400)
    if unit != "running":
        rig = rig.restarted()
    assert rig.run(900).seen == LOST
    rig.evc.reset(0)
    assert rig.run(400).seen == ("confirmed", 50)


def test_an_evc_that_restarts_with_a_higher_count_does_not_clear_lost():
    rig, _ = lost_pair(evc=counting_from(2))
    rig.evc.restart(rig.t_ms)
    rig.evc.desk_count = 3
    assert rig.run(900).seen == LOST
    rig.evc.desk_count = 4
    assert rig.run(400).seen == ("confirmed", 50)


@pytest.mark.parametrize("count", [0, 1, 65_401])
def test_an_evcs_restart_on_the_move_leaves_a_confirmed_mission_alone(count):
    rig, _ = confirmed_pair(evc=counting_from(count))
    rig.evc.set_speed(0, 80)
    rig.run(200).evc.restart(rig.t_ms)
    assert rig.run(900).seen == ("confirmed", 50)
    assert len(rig.events("mastership")) == 1

"""Lost against everything that is not the driver: flash that fails, restarts in a row, an odd EVC."""

import struct

import pytest

from oti.base.store import Store
from oti_host._evc.emulator import Evc
from support.rig import CLOSED, OPEN, REPORT, Rig, config, confirmed_pair, oti_id, record

pytestmark = pytest.mark.requirement("D15.1 Pre 13")

LOST = ("lost", "unavailable")


def lose(rig):
    rig.set_contacts(0, CLOSED)
    assert rig.run(300).seen == LOST
    rig.set_contacts(0, OPEN)
    return rig.run(100)


def told(rig):
    return [(line["state"], line["length"]) for line in rig.events("integrity")]


def restart_the_evc(rig):
    """Its desk count goes back from 2 to 1, which the unit writes to flash."""
    rig.evc = Evc()
    rig.evc.open_desk(0)
    rig.log.clear()
    return rig.run(1000)


def in_second_mission():
    rig, _ = confirmed_pair()
    rig.evc.close_desk(0)
    return rig.run(200).open_desk()


def test_lost_is_not_withdrawn_while_something_else_is_written():
    rig = restart_the_evc(lose(in_second_mission()))
    assert Store(rig.flash).desk_count == 1
    assert (rig.seen, told(rig)) == (LOST, [])


def test_the_length_is_not_withdrawn_while_something_else_is_written():
    rig = restart_the_evc(in_second_mission())
    assert told(rig) == [("unknown", "valid"), ("confirmed", "valid")]


@pytest.mark.parametrize("restarts", [1, 2, 3])
def test_damaged_flash_stays_lost_through_restarts_before_the_evc_is_heard(restarts):
    rig = lose(confirmed_pair()[0])
    rig.flash = [b"damaged", b"damaged"]
    for _ in range(restarts):
        rig = rig.run(40).restarted()
    assert rig.run(1500).seen == LOST
    assert [(line["state"], line["why"]) for line in rig.events("integrity")] == [("lost", "state_damaged")]


@pytest.mark.parametrize("torn_again", [False, True])
@pytest.mark.parametrize("slot", range(2))
def test_lost_that_reached_only_one_copy_outlives_restarts(slot, torn_again):
    rig, _ = confirmed_pair()
    before = rig.flash[slot]
    lose(rig).flash[slot] = before  # as a write that fails leaves it
    if torn_again:
        first, data = Store(rig.flash).pending
        rig.flash[first] = data[:9]
    assert rig.restarted().run(1500).seen == LOST


@pytest.mark.requirement("D3.5 Fun 69")
def test_a_restarted_master_counts_evidence_from_before_it_heard_its_evc():
    rig = confirmed_pair()[0].restarted()
    rig.evc_talks = False
    rig.run(500).set_contacts(0, CLOSED)
    rig.run(500).set_contacts(0, OPEN)
    rig.run(500).evc_talks = True
    assert rig.run(1000).seen == LOST


def test_a_reset_among_packets_that_say_nothing_is_not_kept_for_later(mocker):
    rig = lose(confirmed_pair()[0])
    rig.evc.set_speed(0, 80)
    rig.run(200).evc.reset(0)
    blank = mocker.patch("oti_host._evc.packets.encode_input", return_value=bytes(8))
    rig.run(1000).evc.set_speed(0, 0)
    mocker.stop(blank)
    assert rig.run(1000).seen == LOST


def test_a_broken_oti_i_alone_gives_no_lost_with_the_slowest_cycle_and_the_shortest_timer():
    settings = {"ocn_cycle_ms": 500, "link_timeout_ms": 1100, "proof_age_ms": 600, "unknown_timeout_ms": 500}
    rig = Rig(config(**settings), contacts=(OPEN, CLOSED))
    tail = rig.attach(1)
    tail.chain = [record(2, (1, None))]
    assert rig.run(1500).open_desk().run(1000).seen == ("confirmed", 50)

    tail.answer, send = (lambda nonce: struct.pack(">6sBBB6s", nonce, 1, 3, 0, oti_id(2))), tail.send
    tail.send = lambda kind, body: send(REPORT if len(body) == 15 else kind, body)
    assert rig.run(5000).seen == ("out_of_order", "unavailable")

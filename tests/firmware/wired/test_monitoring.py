"""What counts as a proof, with a tail that misbehaves behind a healthy link."""

import struct

import pytest

from support.rig import ANSWER, CHALLENGE, CLOSED, OPEN, REPORT, confirmed_pair, oti_id, record

CONFIRMED_PINS, UNKNOWN_PINS = 0b0101, 0b0110


def last_nonce(rig, back=0):
    return rig.frames(1, CHALLENGE)[-1 - back].body[:6]


def until_next_challenge(rig):
    count = len(rig.frames(1, CHALLENGE))
    while len(rig.frames(1, CHALLENGE)) == count:
        rig.run(1)
    return last_nonce(rig)


def report(nonce, cause, port=0, position=1):
    return struct.pack(">6sBBB6s", nonce, position, cause, port, oti_id(2)) + b"B.1 C.1"


@pytest.mark.requirement("D3.5 Fun 9", "D3.5 Fun 10", "D3.5 Fun 11", "D3.5 Fun 66")
@pytest.mark.parametrize("delay_ms", [1, 300])
def test_a_proof_ages_from_when_its_challenge_left(delay_ms):
    rig, tail = confirmed_pair()
    tail.answering = False
    nonce = until_next_challenge(rig)
    rig.run(delay_ms)
    tail.send(ANSWER, tail.answer(nonce))
    assert rig.run(404 - delay_ms).unit.pins == CONFIRMED_PINS
    assert rig.run(1).unit.pins == UNKNOWN_PINS


@pytest.mark.requirement("D3.5 Fun 68")
@pytest.mark.parametrize(
    "forged",
    [
        lambda rig, tail: tail.answer(last_nonce(rig, 5)),
        lambda rig, tail: tail.answer(b"\xff" + last_nonce(rig)[1:]),
        lambda rig, tail: tail.answer(
            last_nonce(rig)[:2] + (int.from_bytes(last_nonce(rig)[2:]) + 1).to_bytes(4)
        ),
        lambda rig, tail: tail.answer(
            last_nonce(rig)[:2] + (int.from_bytes(last_nonce(rig)[2:]) + 2**30).to_bytes(4)
        ),
        lambda rig, tail: tail.answer(last_nonce(rig))[:-1] + b"?",
        lambda rig, tail: last_nonce(rig) + bytes(6),
    ],
    ids=["late", "another boot", "not yet asked", "out of range", "another train", "no units"],
)
def test_answers_that_prove_nothing(forged):
    rig, tail = confirmed_pair()
    tail.answering = False
    rig.run(600)
    tail.send(ANSWER, forged(rig, tail))
    assert rig.unit.pins == UNKNOWN_PINS
    tail.send(ANSWER, tail.answer(until_next_challenge(rig)))
    assert rig.unit.pins == CONFIRMED_PINS


def test_an_answer_does_not_undo_a_later_report():
    rig, tail = confirmed_pair()
    tail.answering = False
    nonce = until_next_challenge(rig)
    tail.send(REPORT, report(nonce, cause=7, port=6))
    tail.send(ANSWER, tail.answer(nonce))
    assert rig.unit.pins == UNKNOWN_PINS
    assert rig.events("cause")[-1] == {"why": "contact_fault", "unit": "B.1", "port": "2", "peer": "C.1"}
    tail.send(ANSWER, tail.answer(until_next_challenge(rig)))
    assert rig.unit.pins == CONFIRMED_PINS


def test_a_reset_makes_earlier_replies_worthless():
    rig, tail = confirmed_pair()
    nonce = last_nonce(rig)
    rig.evc.reset(0)
    rig.run(100)
    tail.send(REPORT, report(nonce, cause=1, port=6))
    assert rig.run(300).seen == ("confirmed", 50)


def test_no_nonce_comes_back_after_a_restart_even_with_no_entropy():
    rig, _ = confirmed_pair(entropy=0)
    again = rig.restarted(entropy=0).run(1000)
    before, after = ({frame.body[:6] for frame in each.frames(1, CHALLENGE)} for each in (rig, again))
    assert after
    assert not before & after


@pytest.mark.requirement("D3.5 Op 2")
def test_the_unknown_timer():
    rig, tail = confirmed_pair()
    tail.answering = False
    rig.run(6000)
    unknown, *_, lost = [line for line in rig.log if line.event == "integrity"][2:]
    assert 5000 <= lost.clock_ms - unknown.clock_ms <= 5100
    assert (lost.fields["state"], lost.fields["why"], lost.fields["timer"]) == (
        "lost",
        "no_answer",
        "unknown",
    )
    tail.answering = True
    assert rig.run(500).seen == ("lost", "unavailable")


@pytest.mark.requirement("D3.5 Fun 25", "D3.5 Fun 69")
def test_a_longer_chain_is_a_join():
    rig, tail = confirmed_pair()
    tail.chain = [record(2, (1, 3)), record(3, (2, None))]
    assert rig.run(200).seen == ("lost", "unavailable")
    assert rig.events("integrity")[-1].items() >= {"why": "join", "unit": "B.1"}.items()


def test_a_bouncing_contact_is_ridden_out_and_a_chattering_one_is_not():
    rig, _ = confirmed_pair()
    for levels in (OPEN, CLOSED):
        rig.set_contacts(1, levels)
        rig.run(19)
    assert rig.run(100).events("integrity")[-1]["why"] == "proven"
    assert len(rig.events("integrity")) == 2
    for levels in (OPEN, CLOSED) * 5:
        rig.set_contacts(1, levels)
        rig.run(10)
    assert rig.events("integrity")[-1]["why"] == "contact_fault"
    assert rig.run(300).seen == ("confirmed", 50)


@pytest.mark.requirement("D3.5 Fun 39", "D3.5 Fun 40")
@pytest.mark.parametrize(
    ("levels", "seen"), [(0b00, ("unknown", 50)), (0b11, ("unknown", 50)), (CLOSED, ("lost", "unavailable"))]
)
def test_the_head_coupler_is_watched(levels, seen):
    rig, _ = confirmed_pair()
    rig.set_contacts(0, levels)
    assert rig.run(130).seen == seen

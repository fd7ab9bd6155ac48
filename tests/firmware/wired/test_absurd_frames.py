"""Frames with a good code, from the right neighbour, whose content no unit would send."""

import random

import pytest

from support.rig import ANSWER, CHALLENGE, CLOSED, OPEN, RECORD, Rig, confirmed_pair, record

EDGES = bytes([0, 0, 1, 1, 2, 3, 4, 5, 12, 13, 32, 42, 61, 127, 128, 129, 254, 255])


def absurd(chance, nonce):
    size = chance.choice([0, 1, 2, 4, 6, 9, 17, 31, 32, 72, 140])
    return chance.choice([*range(16), ANSWER, RECORD]), nonce + bytes(chance.choices(EDGES, k=size))


def inaugurating():
    """The tail answers, and withholds its record."""
    rig = Rig(contacts=(OPEN, CLOSED))
    tail = rig.attach(1)
    tail.chain, send = [record(2, (1, None))], tail.send
    tail.send = lambda kind, body: kind == RECORD or send(kind, body)
    return rig.run(400).open_desk(), tail


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("start", "lengths"), [(confirmed_pair, {None, 50}), (inaugurating, {None})])
def test_a_master_neither_crashes_nor_finds_another_length(start, lengths, seed):
    (rig, tail), chance = start(), random.Random(seed)
    for _ in range(200):
        rig.feed(1, tail.frame(*absurd(chance, rig.frames(1, CHALLENGE)[-1].body[:6])))
        rig.run(2)
    assert rig.unit.crash is None
    assert {reading.length_m for reading in rig.evc.changes} <= lengths


def test_a_slave_does_not_crash_and_sends_only_frames_that_a_neighbour_can_take():
    rig, chance = Rig(contacts=(CLOSED, CLOSED)), random.Random(0)
    neighbours = [rig.attach(0), rig.attach(1, 3, "C.1")]
    rig.run(400)
    for _ in range(1000):
        chance.choice(neighbours).send(*absurd(chance, bytes(6)))
    assert rig.unit.crash is None
    assert rig.frames(0, CHALLENGE)
    assert max(len(frame.wire) for frame in rig.sent[0] + rig.sent[1]) <= 162

import random

import pytest

from oti_host._bench.sim.agenda import Agenda
from oti_host._bench.sim.wire import Wire


@pytest.fixture
def line():
    agenda, heard = Agenda(), []
    return agenda, Wire(agenda, lambda data: heard.append((round(agenda.now_ms, 2), data)), 5), heard


def test_bytes_queue_at_115200_baud_and_a_hop_costs_5_ms(line):
    agenda, wire, heard = line
    wire.send(bytes(1152))
    wire.send(b"x" * 576)
    agenda.run_until(1000)
    assert heard == [(105, bytes(1152)), (155, b"x" * 576)]


def test_a_break_cuts_a_frame_where_it_falls(line):
    agenda, wire, heard = line
    wire.send(b"x" * 100)
    wire.send(b"queued")
    agenda.run_until(1)
    wire.connect(False)
    wire.send(b"unheard")
    agenda.run_until(100)
    assert b"".join(data for _, data in heard) == b"x" * 11


def test_frames_are_dropped_at_the_rate_and_only_for_the_time(line):
    agenda, wire, heard = line
    wire.drop_frames(0.3, 1000, random.Random(1))
    for t_ms in range(2000):
        agenda.run_until(t_ms)
        wire.send(b"early" if t_ms < 1000 else b"late")
    agenda.run_until(3000)
    frames = [data for _, data in heard]
    assert 650 < frames.count(b"early") < 750
    assert frames.count(b"late") == 1000


def test_a_replay_goes_on_after_the_link_has_parted(line):
    agenda, wire, heard = line
    wire.remember()
    for t_ms, data in ((0, b"a"), (500, b"b"), (1000, b"c")):
        agenda.run_until(t_ms)
        wire.send(data)
    agenda.run_until(1400)
    wire.replay()
    wire.send(b"new")
    wire.connect(False)
    agenda.run_until(2600)
    assert b"".join(data for _, data in heard) == b"abc" + b"bcab"

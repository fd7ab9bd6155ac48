import struct

import pytest

from oti.evc.input import EvcInput, has_advanced
from oti_host._evc import sdt
from oti_host._evc.framing import frame
from support.radio_rig import Notes

NO, YES = 1, 2


class Line:
    """An EVC that has sent its first packet, which only initialises."""

    def __init__(self):
        self.log = Notes()
        self.input, self.source, self.t_ms = EvcInput(100, self.log), sdt.Source(sdt.make_sid(1016)), 0
        assert not self.say()

    def say(self, desk=NO, standstill=YES, desks=0, resets=0, length_m=0):
        self.t_ms += 100
        packet = self.source.seal(struct.pack(">BBHHH", desk, standstill, desks, resets, length_m))
        return self.input.receive(self.t_ms, frame(16, packet))

    @property
    def held(self):
        said = self.input
        return said.desk_open, said.standstill, said.desk_count, said.stored_length_m, said.reset_asked


@pytest.mark.parametrize("since", [0, 0xFFFF])
def test_a_count_commands_when_it_has_advanced_by_1_to_255(since):
    steps = (-1, 0, 1, 255, 256)
    assert [step for step in steps if has_advanced((since + step) % 0x10000, since)] == [1, 255]


def test_only_a_change_is_news_and_motion_is_logged():
    assert EvcInput(100, Notes()).standstill is False
    line = Line()
    assert line.held == (False, False, 0, 0, False)
    assert [line.say(YES, YES, 7, 9, 150) for _ in range(2)] == [True, False]
    assert line.held == (True, True, 7, 150, False)
    assert line.say(NO, YES, 7, 9, 150)
    assert line.say(NO, NO, 7, 10, 150)
    assert line.held == (False, False, 7, 150, True)
    assert line.log == ["evc_link state=up", "motion state=standstill", "motion state=moving"]


@pytest.mark.parametrize(
    "silence",
    [
        lambda line: line.say(0, YES),
        lambda line: line.say(YES, 3),
        lambda line: line.input.supervise(line.t_ms + 351),
        lambda line: [line.source.seal(b"") for _ in range(3)] and line.say(YES),
    ],
    ids=["no desk", "no motion", "nothing", "a leap"],
)
def test_silence_keeps_the_desk_but_is_no_standstill_and_hides_a_reset(silence):
    line = Line()
    line.say(YES)
    line.input.supervise(line.t_ms + 350)
    assert line.input.standstill
    assert not silence(line)
    assert line.held == (True, False, 0, 0, False)
    assert line.log[2:] == ["evc_link state=silent"]
    assert any([line.say(YES, resets=1), line.say(YES, resets=1)])
    assert line.held == (True, True, 0, 0, False)
    assert line.log[3:] == ["evc_link state=up", "motion state=standstill"]


def test_damaged_frames_change_nothing_and_a_request_is_kept_for_the_diagnostics():
    line = Line()
    line.say(YES)
    assert not line.input.receive(line.t_ms, b"\1\0\x09x\0" + frame(16, bytes(24)) + frame(17, b""))
    assert (line.held[:2], line.input.request) == ((True, True), b"\0\x11")

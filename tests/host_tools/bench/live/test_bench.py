"""Typed commands and who has a desk, in virtual time."""

from types import SimpleNamespace

import pytest

from oti_host._bench.live import commands
from oti_host._bench.live.live_bench import LiveBench
from oti_host._bench.live.real_board import RealBoard
from oti_host._bench.sim.engine import Engine
from oti_host._evc.emulator import Evc
from oti_host._formats.errors import InputError
from oti_host._scenario.actions import ALL_ACTION_KEYS
from oti_host._scenario.load import build_scenario, bundled_names, load_scenario

TRAIN = {"duration_s": 9, "consist": [{"name": name, "length_m": 50} for name in ("A", "ICE 4", "7")]}


class FakeOutlet:
    attached = True

    def __init__(self):
        self.incoming = self.written = b""

    def write(self, data):
        self.written += data

    def flush(self):
        pass

    def read(self):
        data, self.incoming = self.incoming, b""
        return data


class Rig:
    def __init__(self, **more):
        self.scenario, self.said = build_scenario(TRAIN | more), []
        units = [name for consist in self.scenario.consists for name in consist.unit_names]
        self.outlets = {name: {"evc": FakeOutlet(), "log": FakeOutlet()} for name in units}
        output = SimpleNamespace(say=lambda t_ms, event, text, **fields: self.said.append(text))
        self.bench = LiveBench(self.scenario, Engine(), self.outlets, {}, output)

    def type(self, line):
        event = commands.parse(commands.split(line), self.bench.agenda.now_ms, tuple(ALL_ACTION_KEYS))
        event = commands.check(event, self.scenario, self.bench.train)
        self.bench.inject(event)
        return event

    def run(self, seconds, outside=None):
        for _ in range(seconds * 10):
            if outside:
                self.outlets["A.1"]["evc"].incoming = outside.tick(self.bench.agenda.now_ms)
            self.bench.exchange(True)
            self.bench.agenda.run_until(self.bench.agenda.now_ms + 100)

    @property
    def state(self):
        return [text for text in self.said if text.startswith("A.1: ")][-1].removeprefix("A.1: ")


@pytest.mark.parametrize(
    "line",
    [
        "drop_frames after='ICE 4' rate=0.5 for_s=3",
        'do = "drop_frames", for_s = 3, rate = 0.5, after = "ICE 4"',
        'Drop-Frames AFTER "ice 4" .5 3  # half of them',
        "drop_frames 'ICE 4' 0.5 3",
    ],
)
def test_a_command_may_be_written_in_several_ways(line):
    assert commands.spell(Rig().type(line)) == "drop_frames after='ICE 4' rate=0.5 for_s=3"


def test_every_bundled_event_can_be_typed():
    events = [event for name in bundled_names() for event in load_scenario(name).events]
    assert events
    for event in events:
        assert (
            commands.parse(commands.split(commands.spell(event)), event.at_ms, tuple(ALL_ACTION_KEYS))
            == event
        )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("uncuple A", "did you mean uncouple?"),
        ("uncouple", "after is missing; write uncouple after=.."),
        ("uncouple Z", 'there is no consist "Z"'),
        ("uncouple 7", "7 is the last consist"),
        ("uncouple A 7", '"7" is one value too many'),
        ("uncouple unit=A.1", "unit does not belong to uncouple"),
        ("uncouple 'A", "a quote is not closed"),
        ("couple A", "already coupled"),
        ("set_speed 12,5", "one value too many"),
        ("set_speed nan", "not a finite number"),
        ("fail A.1 brakes", "use one of oti_i, oti_l"),
        ("x" * 1001, "more than 1000 characters"),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(line, message):
    rig = Rig()
    with pytest.raises(InputError, match=message):
        rig.type(line)
    assert not rig.said


@pytest.mark.parametrize(
    ("line", "state"),
    [
        ("uncouple A", "Lost, no length"),
        ("replay_link inside=7", "Unknown, 150 m, SIL tag 4"),
        ("power_off 7.2", "Unknown, 150 m, SIL tag 4"),
        ("drop_frames A 1 5", "Unknown, 150 m, SIL tag 4"),
        ("fail 7.1 oti_l", "Unknown, OTI-L out of order"),
        ("power_off A.1", "No signal"),
    ],
)
def test_a_typed_fault_reaches_the_evc(line, state):
    rig = Rig()
    rig.type("open_desk A.1")
    rig.run(2)
    assert rig.state == "Confirmed, 150 m, SIL tag 4"
    rig.type(line)
    rig.run(2)
    assert rig.state.startswith(state)


def test_an_outside_evc_takes_the_desk_and_leaves_silence_behind():
    rig = Rig(
        event=[{"at_s": at_s, "do": do, "unit": "A.1"} for at_s, do in ((0, "open_desk"), (3, "reset"))]
    )
    outside = Evc()
    outside.open_desk(0)
    rig.run(2, outside)
    rig.type("uncouple A")
    rig.run(2, outside)
    assert "Passed over: reset: an EVC outside has the desk of A.1; give the command there" in rig.said
    rig.run(2)
    assert rig.state == "Lost, no length"
    assert b"evc_link state=silent" in rig.outlets["A.1"]["log"].written.splitlines()[-1]
    with pytest.raises(InputError, match="has left"):
        rig.type("reset A.1")
    rig.type("open_desk A.1")
    rig.run(2)
    assert rig.state == "Confirmed, 50 m, SIL tag 4"


def test_typing_at_an_evc_port_does_not_take_the_desk():
    rig = Rig()
    rig.type("open_desk A.1")
    rig.outlets["A.1"]["evc"].incoming = b"hello\r\0\3"
    rig.run(2)
    assert rig.state.startswith("Confirmed")


def test_the_evc_table_holds_for_the_emulators_own_evc():
    rig = Rig(evc={"validate_shorter_length": True, "first_count": 7})
    rig.type("store_length A.1 170")
    rig.type("open_desk A.1")
    rig.run(3)
    evc = rig.bench.evcs["A.1"]
    assert (evc.desk_count, evc.onboard.q_integrity) == (8, 0)
    assert any(text.endswith("awaits validation") for text in rig.said)
    rig.type("validate_length A.1")
    rig.run(1)
    assert evc.onboard.q_integrity == 1


@pytest.mark.parametrize(
    "line", ["drop_telegrams A.1 1 2", "corrupt_telegrams A.1 0.2 2", "restart_evc A.1 2"]
)
def test_a_fault_of_the_evc_link_acts_on_the_emulators_own_evc_only(line):
    rig = Rig()
    rig.type("open_desk A.1")
    rig.run(2)
    rig.type(line)
    rig.run(1)
    assert rig.state.startswith("No signal")
    assert b"evc_link state=silent" in rig.outlets["A.1"]["log"].written
    rig.run(2)
    assert rig.state.startswith("Confirmed")
    rig.run(1, outside=Evc())
    with pytest.raises(InputError, match="own EVC"):
        rig.type(line)


def test_a_loop_sticks_and_a_board_is_swapped():
    rig = Rig()
    rig.type("stick_loop A 2 open")
    rig.run(2)
    rig.type("free_loop A 2")
    rig.run(1)
    told = [text for text in rig.said if text.startswith("A.2 logs: the loop at port 2")]
    assert ["trusted again" in text for text in told] == [False, True]
    rig.type("open_desk A.1")
    rig.run(2)
    for line in ("power_off 7.2", "swap_unit 7.2", "power_on 7.2"):
        rig.type(line)
    rig.run(2)
    assert rig.state.startswith("Unknown")
    assert "A.1 logs: the units that answer are not those that were confirmed" in rig.said
    rig.type("reset A.1")
    rig.run(2)
    assert rig.state.startswith("Confirmed")


def test_a_real_board_is_told_about_its_loop_and_its_swap():
    told = []
    for loop in (True, False):
        board = RealBoard(Rig().bench.agenda, 0, {}, told.append, loop)
        board.set_contacts(Rig().bench.train.contacts("A.2") & (63 if loop else 15))
    board.swap(b"")
    assert told[:2] == ["set the coupler at port 2 closed (loop closed)", "set the coupler at port 2 closed"]
    assert told[2].startswith("replace it")

"""`oti flash` is cut off at each command that it sends, and each command changes at most one thing."""

from contextlib import contextmanager
from itertools import count
from unittest import mock

import pytest

from oti_host._boards.flash.repl import _Transport
from oti_host._boards.flash.virtual_board import VirtualBoard
from support.boards import config_file, installed, lay_out, on, refusal, tree

KEPT = {"state0": b"zero", "state1": b"one", "fault": b"OTIFAULT1 boot=3 cause=watchdog\n"}
OTHER_PROGRAM = b"print('blink')\n"


def pull_the_cable(board, transport, command):
    """The board has power of its own, and is left with half a command."""
    transport.read_until(1, b">")
    transport.serial.write(b"\x05A\x01")
    transport.serial.read(5)
    transport.serial.write(command.encode()[: min(len(command) // 2, 100)])
    transport.serial.close()


def cut_the_power(board, transport, command):
    """The command has been carried out, and its answer is lost."""
    transport.exec_raw(command)
    board.cut_power()


@contextmanager
def cut_at(step, cut, board):
    """Yields the commands that were sent."""
    sent, usual = [], _Transport.exec

    def send(transport, command):
        sent.append(command)
        if len(sent) == step:
            cut(board, transport, command)
            return transport.follow(1)
        return usual(transport, command)

    with mock.patch.object(_Transport, "exec", send):
        yield sent


def what_starts(files):
    """All that decides what the next power-on runs."""
    if files.get("main.py") == OTHER_PROGRAM:
        return OTHER_PROGRAM
    if "active" not in files:
        return None
    slot = f"fw_{files['active'].decode()}/"
    return files["main.py"], {name[5:]: data for name, data in files.items() if name.startswith(slot)}


@pytest.mark.parametrize(
    ("start", "cut"),
    [("unit", pull_the_cable), ("unit", cut_the_power), ("blank", cut_the_power), ("other", cut_the_power)],
)
def test_a_cut_at_any_step_leaves_the_old_or_the_new_and_a_later_flash_recovers(
    micropython, tmp_path, old, new, start, cut
):
    config = config_file(tmp_path, "New", 2)
    old_config = config_file(tmp_path, "Old", 1).read_bytes()
    # The unit's spare slot holds an earlier firmware, which must be cleared first.
    unit = installed(old[0], b"stale", "b") | {"fw_b/oti/gone.mpy": b"M"} | installed(old[0], old_config)
    before = KEPT | {"unit": unit, "blank": {}, "other": {"main.py": OTHER_PROGRAM}}[start]
    outcomes = [what_starts(before), what_starts(installed(new[0], config.read_bytes()))]
    board = VirtualBoard(tmp_path / "board", micropython, hardware=False)
    arguments = ("--bundle", new[1], "--config", config)
    seen = []

    def recover():
        assert on(board, "flash", *arguments).exit_code == 0
        after = tree(board.flash)
        assert what_starts(after) == outcomes[1]
        assert KEPT.items() <= after.items()
        assert "oti.new" not in after
        assert [data for name, data in after.items() if ".saved" in name] == [OTHER_PROGRAM] * (
            start == "other"
        )

    for step in count(1):
        # One power-on serves for the recovery from the last cut, and then for the next cut.
        with board.powered():
            if seen and cut is cut_the_power:
                recover()
            lay_out(board.flash, before)
            with cut_at(step, cut, board) as sent:
                result = on(board, "flash", *arguments)
            if len(sent) < step:
                break
            seen.append(outcomes.index(what_starts(tree(board.flash))))
            assert f"{board.port}: " in refusal(result, exit_code=1)
            assert ("keeps the firmware" in result.stderr) <= (seen[-1] == 0)
            if cut is pull_the_cable:
                recover()
    assert result.exit_code == 0
    assert len(seen) > 25
    assert seen == sorted(seen)
    assert set(seen) == {0, 1}


def test_a_cut_while_copying_the_real_firmware_keeps_the_configuration(bare, tmp_path, old, firmware):
    config = config_file(tmp_path).read_bytes()
    before = installed(old[0], config)
    lay_out(bare.flash, before)
    with cut_at(40, pull_the_cable, bare) as sent:
        assert "connection was lost" in refusal(on(bare, "flash"), exit_code=1)
    assert "append(" in sent[-1]
    assert what_starts(tree(bare.flash)) == what_starts(before)
    assert on(bare, "flash").exit_code == 0
    assert tree(bare.flash) == before | installed(firmware, config, "b")


def test_ctrl_c_says_what_the_board_has(bare, old, new):
    def interrupt(*_):
        raise KeyboardInterrupt

    lay_out(bare.flash, installed(old[0], None))
    with cut_at(15, interrupt, bare):
        result = on(bare, "flash", "--bundle", new[1])
    assert "interrupted; the board keeps the firmware" in refusal(result, exit_code=1)
    assert (bare.flash / "active").read_text() == "a"

"""Both ends of a port: the emulator's outlets, and the line that a tool holds."""

import os
import socket
import time
from contextlib import closing

import pytest

from oti_host._bench.live.outlets import Socket, Terminal
from oti_host._evc.live.line import Line
from support.live import read_until, wait_until


def attach(outlet):
    if isinstance(outlet, Terminal):
        reader = os.open(outlet.name, os.O_RDWR | os.O_NOCTTY)
    else:
        reader = socket.create_connection(("127.0.0.1", int(outlet.name.rpartition(":")[2]))).detach()
    wait_until(lambda: outlet.read() or outlet.attached)
    return reader


@pytest.fixture(params=[Terminal, Socket])
def outlet(request):
    with closing(request.param()) as outlet:
        yield outlet


def test_every_byte_passes_unchanged_both_ways(outlet):
    reader, data = attach(outlet), bytes(range(256))
    outlet.write(data)
    assert read_until(reader, lambda got: len(got) >= 256) == data
    os.write(reader, data[::-1])
    assert wait_until(outlet.read) == data[::-1]
    os.close(reader)


def test_a_reader_gets_nothing_that_was_sent_before_it_came(outlet):
    outlet.write(b"to nobody")
    first = attach(outlet)
    outlet.write(b"left unread")
    os.close(first)
    wait_until(lambda: outlet.read() or not outlet.attached)
    second = attach(outlet)
    outlet.write(b"fresh")
    assert read_until(second, lambda got: b"fresh" in got) == b"fresh"
    os.close(second)


def test_a_slow_reader_misses_whole_lines_and_holds_nothing_up(outlet):
    reader, line = attach(outlet), b"x" * 996 + b"\n"
    for _ in range(20_000):
        outlet.write(line)

    def drained(got):
        outlet.write(b"end\n")
        return b"end\n" in got

    got = read_until(reader, drained).partition(b"end\n")[0]
    assert 0 < len(got) < 20_000 * len(line)
    assert got == line * (len(got) // len(line))
    os.close(reader)


def test_a_line_never_waits_for_a_device_that_does_not_read(cable):
    states = []
    with closing(Line(str(cable("port").plug().path), 115200, lambda *state: states.append(state))) as line:
        line.read()
        for _ in range(300):
            line.write(bytes(1000))
        line.read()
    assert states == [(True, "")]


def test_a_line_works_on_a_url_with_nothing_to_select_on():
    with closing(Line("loop://", 115200, lambda *_: None)) as line:
        line.read()
        line.write(b"x")
        line.wait(1)
        assert line.read() == b"x"


def test_a_line_reconnects_to_a_socket():
    states = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with closing(Line(url, 115200, lambda connected, _: states.append(connected))) as line:
            with server.accept()[0] as client:
                client.sendall(b"last words")
            assert wait_until(line.read) == b"last words"
            wait_until(lambda: line.read() or len(states) == 3)
    assert states == [True, False, True]


@pytest.mark.parametrize("by_link", [False, True])
def test_the_number_of_a_pseudo_terminal_that_has_gone_is_not_opened_again(tmp_path, mocker, by_link):
    far, near = os.openpty()
    name, states = os.ttyname(near), []
    (tmp_path / "link").symlink_to(name)
    with closing(
        Line(str(tmp_path / "link") if by_link else name, 115200, lambda *s: states.append(s))
    ) as line:
        line.read()
        opened = mocker.patch("oti_host._evc.live.line.open_port")
        mocker.patch("oti_host._evc.live.line._RETRY_S", 0.001)
        os.close(near)
        os.close(far)
        wait_until(lambda: line.read() or len(states) == 2)
        time.sleep(0.1)
    opened.assert_not_called()

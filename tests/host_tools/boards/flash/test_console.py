"""Ports that cannot be used, ports that come and go, and `oti ports`."""

import json
import os
import select
import socket
import threading
import time
from contextlib import contextmanager

import pytest
from serial.tools.list_ports_common import ListPortInfo

from oti_host._boards.flash.console import Console
from oti_host._formats.ports import open_port
from support.boards import TIMEOUT_S, installed, oti_command, refusal, tree

NOBODY = 65534
both_commands = pytest.mark.parametrize("command", ["flash", "info"])


@contextmanager
def terminal():
    ends = os.openpty()
    try:
        yield os.ttyname(ends[1])
    finally:
        for end in ends:
            os.close(end)


def usb_device(name, location="1-1", usb_id=(0x2E8A, 0x0005)):
    found = ListPortInfo(name, skip_link_detection=True)
    found.vid, found.pid = usb_id
    found.location, found.serial_number, found.description = location, "e660", "Some\x1b[2Jthing"
    return found


@both_commands
def test_a_missing_port(tmp_path, command):
    port = tmp_path / "ttyACM0"
    assert f"{port}: no such port" in refusal(oti_command(command, "--port", port))


@both_commands
def test_a_busy_port(command):
    with terminal() as port, open_port(port):
        assert f"{port}: the port is busy" in refusal(oti_command(command, "--port", port))


@both_commands
def test_a_forbidden_port(command):
    oti_command(command, "--help")  # imports the command, while this process may still read it
    user = os.geteuid()
    with terminal() as port:
        os.chmod(port, 0)
        os.seteuid(user or NOBODY)  # permissions do not bind root
        try:
            result = oti_command(command, "--port", port)
        finally:
            os.seteuid(user)
    assert f"{port}: permission denied" in refusal(result)


def test_a_port_with_no_board_behind_it():
    with terminal() as port:
        assert f"{port}: no MicroPython answered" in refusal(
            oti_command("flash", "--port", port, "--timeout", 1)
        )


def test_a_port_that_only_echoes():
    assert "no MicroPython answered" in refusal(oti_command("info", "--port", "loop://", "--timeout", 1))


def test_flashing_through_a_url(bare, new):
    def relay():
        with server.accept()[0] as client, open_port(str(bare.port)) as port:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while readable := select.select([client, port], [], [], TIMEOUT_S)[0]:
                if port in readable:
                    client.sendall(port.read(port.in_waiting))
                elif not port.write(client.recv(4096)):
                    return

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=relay, daemon=True).start()
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        result = oti_command("flash", "--port", url, "--timeout", TIMEOUT_S, "--bundle", new[1])
    assert result.exit_code == 0
    assert tree(bare.flash) == installed(new[0], None)


def test_a_board_is_found_again_by_its_usb_socket_when_another_has_taken_its_name(mocker):
    with terminal() as first, terminal() as second:
        listed = mocker.patch(
            "oti_host._boards.flash.console.comports", return_value=[usb_device(first, "1-1")]
        )
        console = Console(first, TIMEOUT_S)
        listed.return_value = [usb_device(first, "1-2")]
        assert not console.reopen(time.monotonic() + 0.2)
        listed.return_value.append(usb_device(second, "1-1"))
        assert console.reopen(time.monotonic() + TIMEOUT_S)
        assert console.serial.port == second
        console.close()


def test_ports_lists_the_boards(mocker):
    devices = [usb_device("/dev/ttyACM10"), usb_device("/dev/ttyUSB0", "1-3", (0x403, 0x6001))]
    mocker.patch("oti_host._cli.ports.comports", return_value=[*devices, usb_device("/dev/ttyACM2")])
    result = oti_command("ports")
    assert [line.split()[0] for line in result.stdout.splitlines()] == [
        "Port",
        "/dev/ttyACM2",
        "/dev/ttyACM10",
    ]
    assert "Other serial ports: 1" in result.stderr
    assert "/dev/ttyUSB0   Some\\x1b[2Jthing" in oti_command("ports", "--all").stdout
    listed = json.loads(oti_command("ports", "--all", "--json").stdout)["ports"]
    assert [port["usb_id"] for port in listed if not port["is_board"]] == ["0403:6001"]


def test_ports_with_no_board(mocker):
    mocker.patch("oti_host._cli.ports.comports", return_value=[])
    result = oti_command("ports")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "No board was found" in result.stderr

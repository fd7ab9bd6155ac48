import errno
import os
import socket

import pytest

from oti_host._formats.ports import PortError, open_port


def refusal(port):
    with pytest.raises(PortError) as caught:
        open_port(str(port))
    assert str(caught.value).startswith(f"{port}: ")
    assert "\n" not in str(caught.value)
    return caught.value.cause


def test_a_missing_port(tmp_path):
    assert "no such port" in refusal(tmp_path / "ttyACM0")


def test_a_file_or_a_folder_is_no_port_and_is_left_alone(tmp_path):
    (tmp_path / "file").write_text("kept")
    assert "not a serial port" in refusal(tmp_path / "file")
    assert "not a serial port" in refusal(tmp_path)
    assert (tmp_path / "file").read_text() == "kept"


def test_a_port_is_busy_until_its_user_closes_it():
    master, slave = os.openpty()
    name = os.ttyname(slave)
    with open_port(name):
        assert "busy" in refusal(name)
    with open_port(name) as port:
        os.write(master, b"\0\r\n")
        assert port.read(3) == b"\0\r\n"
    os.close(master)
    os.close(slave)


def test_a_forbidden_port(mocker):
    # Permissions do not bind root, so the refusal is a mock's.
    mocker.patch("os.open", side_effect=PermissionError(errno.EACCES, "Permission denied"))
    assert "permission denied" in refusal("/dev/ttyACM0")


def test_a_socket_that_does_not_listen():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        assert "nothing is listening" in refusal(f"socket://127.0.0.1:{bound.getsockname()[1]}")


@pytest.mark.parametrize("url", ["nonsense://x", "socket://127.0.0.1:port", "socket://127.0.0.1"])
def test_a_malformed_url(url):
    assert "not a usable URL" in refusal(url)

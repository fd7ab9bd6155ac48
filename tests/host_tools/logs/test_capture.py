import os
import re
import signal
from datetime import UTC, datetime, timedelta

import pytest

from oti_host._formats.errors import InputError
from oti_host._formats.files import NewFile
from oti_host._logs.capture import Transcript, file_name
from support.live import wait_until

TIME = rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


def without_times(path):
    return re.sub(TIME, b"T", path.read_bytes())


def test_several_ports_through_an_unplugging_and_a_kill(start, cable, tmp_path):
    one, two = cable("one").plug(), cable("two").plug()
    began = datetime.now(UTC) - timedelta(milliseconds=1)
    capture = start("capture", "one", "--port", "two", "--out", "logs")
    first, second = (tmp_path / capture.expect("file")["file"] for _ in range(2))
    os.write(one.far, b"whole\r\n# \xff\0noise\ncut sho")
    wait_until(lambda: first.read_bytes().endswith(b"sho"))
    one.pull()
    capture.expect("port", port="one", connected=False)
    os.write(two.far, b"meanwhile\nhalf")
    one.plug()
    capture.expect("port", port="one", connected=True)
    os.write(one.far, b"back\n")
    wait_until(lambda: first.read_bytes().endswith(b"back\n") and second.read_bytes().endswith(b"half"))
    capture.process.send_signal(signal.SIGKILL)
    assert capture.exit_code() == -signal.SIGKILL

    assert without_times(first) == (
        b"# oti capture 1 port=one\n# T connected\nT whole\r\nT # \xff\0noise\nT cut sho\n"
        b"# T lost: unplugged, or closed by the other side\n# T connected\nT back\n"
    )
    assert without_times(second) == b"# oti capture 1 port=two\n# T connected\nT meanwhile\nT half"
    times = [datetime.fromisoformat(time.decode()) for time in re.findall(TIME, first.read_bytes())]
    assert [began, *times] == sorted([began, *times])
    assert times[-1] <= datetime.now(UTC)


def test_it_waits_for_a_port_overwrites_nothing_and_stops_at_ctrl_c(start, tmp_path):
    (tmp_path / "late-capture.log").write_text("kept")
    capture = start("capture", "late", "--wait", "--out", ".")
    capture.expect("port", connected=False)
    capture.process.send_signal(signal.SIGINT)
    assert capture.exit_code() == 0
    assert (tmp_path / "late-capture.log").read_text() == "kept"
    assert re.search(
        b"# T waiting: no such port.*\n# T stopped\n$", without_times(tmp_path / "late-capture-2.log")
    )


@pytest.mark.parametrize("size", [1, 3, 100])
def test_the_chunks_that_bytes_come_in_do_not_matter(tmp_path, size):
    transcript, data = Transcript(NewFile(tmp_path / "log", False), "a\nb"), b"one\r\n\ntwo\rthree\n"
    for index in range(0, len(data), size):
        transcript.receive(data[index : index + size])
    transcript.file.close()
    assert without_times(tmp_path / "log") == b"# oti capture 1 port=a\\nb\nT one\r\nT \nT two\rthree\n"


@pytest.mark.parametrize(
    ("port", "name"),
    [
        ("/dev/ttyACM0", "ttyACM0"),
        (r"\\.\COM12", "COM12"),
        ("ports/A.1.log", "A.1"),
        ("socket://127.0.0.1:4001", "127.0.0.1_4001"),
        ("spy://../../x", "_.._x"),
    ],
)
def test_a_file_is_named_after_its_port(port, name):
    assert file_name(port) == f"{name}-capture.log"


def test_a_full_disk_is_an_error_that_names_the_file(tmp_path, mocker):
    file = NewFile(tmp_path / "log", False)
    file.close()
    mocker.patch.object(file, "_file", **{"write.side_effect": OSError(28, "No space left on device")})
    with pytest.raises(InputError, match="log: cannot be written: no space left"):
        file.write(b"x")


def test_bad_arguments_leave_no_files(refusal, tmp_path):
    (tmp_path / "file").touch()
    assert "no port given" in refusal("capture")
    assert "absent: no such port" in refusal("capture", "loop://", "absent")
    assert "cannot be written" in refusal("capture", "loop://", "--out", "file")
    assert os.listdir(tmp_path) == ["file"]

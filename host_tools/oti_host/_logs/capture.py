"""Records a port's lines with the host's time. docs/reference/capture.md has the format."""

import re
from datetime import UTC, datetime
from pathlib import Path

from oti_host._evc.live.line import Line
from oti_host._formats.console import Clock, Output, Stop
from oti_host._formats.files import NewFile
from oti_host._formats.text import one_line, utc_text

FORMAT_VERSION = 1
_PIECES = re.compile(rb"[^\n]*\n|[^\n]+")


def _now() -> bytes:
    return utc_text(datetime.now(UTC)).encode()


def file_name(port: str) -> str:
    name = port.partition("://")[2] or re.split(r"[/\\]", port)[-1]
    # The suffix also keeps COM3 from naming the device on Windows.
    return re.sub(r"[^\w.-]+", "_", name.removesuffix(".log"))[-100:].lstrip(".-") + "-capture.log"


class Transcript:
    """Bytes go to the file as they come, even half a line. A line has the time of its first byte."""

    def __init__(self, file: NewFile, port: str) -> None:
        self.file = file
        self.lines = 0
        self._in_line = False
        file.write(f"# oti capture {FORMAT_VERSION} port={one_line(port)}\n".encode())

    def receive(self, data: bytes) -> None:
        stamp, parts = _now() + b" ", []
        for piece in _PIECES.findall(data):
            if not self._in_line:
                parts.append(stamp)
                self.lines += 1
            parts.append(piece)
            self._in_line = not piece.endswith(b"\n")
        self.file.write(b"".join(parts))

    def remark(self, text: str) -> None:
        self.file.write(b"%s# %s %s\n" % (b"\n" * self._in_line, _now(), one_line(text).encode()))
        self._in_line = False


class Capture:
    """One port. Its file is made by `begin`, so that a mistyped port leaves no files behind."""

    def __init__(self, port: str, baud: int, wait: bool, clock: Clock, output: Output) -> None:
        self._clock, self._output = clock, output
        self._line = Line(port, baud, self._changed, wait)
        self._was_connected = False

    def begin(self, folder: Path) -> None:
        port = self._line.name
        self._transcript = Transcript(NewFile(folder / file_name(port), renumber=True), port)
        path = self._transcript.file.path
        self._say("file", f"recording to {path}", file=str(path))

    def record(self, stop: Stop) -> None:
        transcript = self._transcript
        try:
            while not stop.asked:
                if data := self._line.read():
                    transcript.receive(data)
                else:
                    transcript.file.sync()
                    self._line.wait(0.1)
            transcript.receive(self._line.read())
            transcript.remark("stopped")
            self._say("end", f"{transcript.lines} lines in {transcript.file.path}", lines=transcript.lines)
        finally:
            transcript.file.close()

    def close(self) -> None:
        self._line.close()

    def _changed(self, connected: bool, cause: str) -> None:
        text = "connected" if connected else f"{'lost' if self._was_connected else 'waiting'}: {cause}"
        self._was_connected = connected
        self._transcript.remark(text)
        self._say("port", text, connected=connected)

    def _say(self, event: str, text: str, **fields: object) -> None:
        self._output.say(self._clock.ms, event, f"{self._line.name}: {text}", port=self._line.name, **fields)

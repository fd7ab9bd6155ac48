"""The real-time commands as separate processes. Tests wait for conditions, and never for a set time."""

import json
import os
import queue
import select
import subprocess
import sys
import threading
import time

PATIENCE_S = 60
OTI = [sys.executable, "-c", "from oti_host._cli import main; main(prog_name='oti')"]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.01)
    return result


def read_until(handle, condition):
    data = bytearray()

    def met():
        if select.select([handle], [], [], 0)[0]:
            data.extend(os.read(handle, 65536))
        return condition(bytes(data))

    wait_until(met)
    return bytes(data)


class Oti:
    """A command that was started with --json."""

    def __init__(self, *arguments, cwd):
        self.process = subprocess.Popen(
            [*OTI, *map(str, arguments), "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=cwd
        )
        self.seen = []
        self._lines = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self._lines.put(line)
        self._lines.put(None)

    def type(self, *lines):
        self.process.stdin.write("".join(f"{line}\n" for line in lines).encode())
        self.process.stdin.flush()

    def expect(self, event, **fields):
        """The next such event."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            try:
                line = self._lines.get(timeout=max(0, deadline - time.monotonic()))
            except queue.Empty:
                line = None
            assert line, f"no {event} with {fields} among {self.seen}"
            self.seen.append(record := json.loads(line))
            if record["event"] == event and fields.items() <= record.items():
                return record

    def exit_code(self):
        return self.process.wait(PATIENCE_S)

    def close(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()
        self.process.stdin.close()
        self.process.stdout.close()


class Cable:
    """A serial port under a fixed name that can be plugged in and pulled out. `far` is the device's end."""

    def __init__(self, path):
        self.path, self.far = path, None

    def plug(self):
        self.far, self._near = os.openpty()
        self.path.symlink_to(os.ttyname(self._near))
        return self

    def pull(self):
        if self.far is not None:
            self.path.unlink()
            os.close(self._near)
            os.close(self.far)
            self.far = None

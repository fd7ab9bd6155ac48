import getpass
import json
import os
import queue
import shutil
import socket
import subprocess
import time

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.live import PATIENCE_S, wait_until


class Mosquitto:
    """A real broker that listens on 127.0.0.1 only."""

    def __init__(self, program, folder):
        self._program, self.folder, self._process = program, folder, None
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, *settings):
        lines = [
            f"user {getpass.getuser()}",
            f"listener {self.port} 127.0.0.1",
            *(settings or ["allow_anonymous true"]),
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join([*lines, ""]))
        self._process = subprocess.Popen(
            [self._program, "-c", self.folder / "mosquitto.conf"], stderr=subprocess.DEVNULL
        )
        wait_until(self._listens)
        return self

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, "mosquitto has not started"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Depot:
    """The maintenance centre's end, for the train 4711."""

    def __init__(self, port):
        self._messages, self.seen = queue.SimpleQueue(), []
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: self._messages.put(message)
        client.on_subscribe = lambda *_: self._messages.put(None)
        client.connect("127.0.0.1", port)
        client.subscribe(
            [(f"oti/4711/{topic}", 1) for topic in ("status", "alarm", "diagnostics", "+/result")]
        )
        client.loop_start()
        assert self._messages.get(timeout=PATIENCE_S) is None

    def declare(self, payload, retain=False):
        self.client.publish("oti/4711/declaration", payload, 1, retain).wait_for_publish(PATIENCE_S)

    def expect(self, topic, **fields):
        """The first such message that has not been expected before."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            for each in self.seen:
                if each[0] == f"oti/4711/{topic}" and fields.items() <= each[1].items():
                    self.seen.remove(each)
                    return each[1]
            assert time.monotonic() < deadline, f"no {topic} with {fields} among {self.seen}"
            message = self._messages.get(timeout=PATIENCE_S)
            self.seen.append((message.topic, json.loads(message.payload)))


@pytest.fixture
def mosquitto(tmp_path):
    program = shutil.which(
        "mosquitto", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"])
    )
    if not program:
        pytest.skip("needs the mosquitto package")
    broker = Mosquitto(program, tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def depot(mosquitto):
    depots = []

    def depot():
        depots.append(Depot(mosquitto.port))
        return depots[-1]

    yield depot
    for each in depots:
        each.client.disconnect()
        each.client.loop_stop()

"""One unit on a rig, with an OCN and an EVC written from the docs and not from the firmware."""

import hashlib
import struct
from dataclasses import dataclass

from cobs import cobs

from oti.unit import EVC, Unit
from oti_host._evc.emulator import Evc
from oti_host._evc.sdt import sc32
from oti_host._formats.logline import parse_line
from oti_host._formats.unit_config import unit_config

HELLO, CHALLENGE, ANSWER, REPORT, IDENTIFY, RECORD = range(1, 7)
OPEN, CLOSED = 0b01, 0b10
SEED = sc32(b"OTI-OCN", 0xFFFFFFFF)
NOBODY = bytes(6)
WRAP = 1 << 30
HAS_LOOP = 1 << 31


def oti_id(number):
    return (0x020000000000 + number).to_bytes(6)


def config(
    number=1, consist="A", units=1, end=1, length_mm=20_000, tolerance_mm=0, sil=4, loop=False, **settings
):
    return unit_config(
        oti_id=oti_id(number).hex(":"),
        consist=consist,
        units=units,
        end=end,
        length_mm=length_mm,
        tolerance_mm=tolerance_mm,
        sil=sil,
        settings=settings,
        loop=loop,
    )


def record(number, faces, consist="B", units=1, end=1, length_mm=30_000, tolerance_mm=0, sil=4):
    neighbours = b"".join(oti_id(each) if each else NOBODY for each in faces)
    numbers = struct.pack(">BBBII", end, units, sil, length_mm, tolerance_mm)
    return oti_id(number) + neighbours + numbers + consist.encode()


def digest(*records):
    total = 0
    for each in records:
        total ^= int.from_bytes(hashlib.sha256(each).digest()[:4]) % WRAP
    return total


def encode(kind, sender, sequence, body, version=1):
    data = struct.pack(">B6sH", version << 4 | kind, sender, sequence % 0x10000) + body
    return b"\0" + cobs.encode(data + sc32(data, SEED).to_bytes(4)) + b"\0"


@dataclass
class Frame:
    kind: int
    sender: bytes
    sequence: int
    body: bytes
    wire: bytes


def decode(wire):
    assert wire[0] == wire[-1] == 0
    data = cobs.decode(bytes(wire[1:-1]))
    assert sc32(data[:-4], SEED).to_bytes(4) == data[-4:]
    tag, sender, sequence = struct.unpack_from(">B6sH", data)
    assert tag >> 4 == 1
    return Frame(tag & 15, sender, sequence, data[9:-4], bytes(wire))


class Neighbour:
    """Whatever is on one port. It keeps the link up while `alive`, and answers as `chain` would."""

    def __init__(self, rig, port, number, name):
        self.rig, self.port, self.id, self.name = rig, port, oti_id(number), name
        self.sequence = 0
        self.token = 0
        self.alive = True
        self.chain = []  # the records of the units on this side, outward
        self.answering = True
        self.has_loop = False
        self.age_steps = None  # of its end, in 16 ms; None is firmware that gives no age

    def frame(self, kind, body):
        self.sequence += 1
        return encode(kind, self.id, self.sequence, body)

    def send(self, kind, body):
        self.rig.feed(self.port, self.frame(kind, body))

    def hello(self):
        self.send(
            HELLO, struct.pack(">IIB", 77 | HAS_LOOP * self.has_loop, self.token, 1) + self.name.encode()
        )

    def answer(self, nonce, flags=0):
        age = b"" if self.age_steps is None else self.age_steps.to_bytes(2)
        return struct.pack(">6sBBI", nonce, len(self.chain), flags, digest(*self.chain)) + age

    def hear(self, frame):
        if frame.kind == HELLO:
            self.token = int.from_bytes(frame.body[:4])
        if not self.alive:
            return
        if frame.kind == CHALLENGE and self.chain and self.answering:
            self.send(ANSWER, self.answer(frame.body[:6]))
        elif frame.kind == IDENTIFY:
            for position, each in enumerate(self.chain, 1):
                if frame.body[7 + position // 8] >> position % 8 & 1:
                    self.send(RECORD, frame.body[:6] + bytes((position, 0)) + each)
        elif frame.kind in (HELLO, CHALLENGE):
            self.hello()


class Rig:
    """Time moves in whole milliseconds, and wires and flash take none."""

    def __init__(
        self, image=None, contacts=(OPEN, OPEN), flash=(b"", b""), clock=WRAP - 700, entropy=5, evc=None
    ):
        self.image = bytearray(config() if image is None else image)
        self.contacts = list(contacts)
        self.loops = [False, False]  # closed
        self.flash = list(flash)
        self.flash_works = self.flash_ready = self.evc_talks = True
        self.stuck_low = 0
        self.t_ms, self._clock = 0, clock
        self.evc = evc or Evc()
        self.unit = Unit(self.image, tuple(flash), entropy, clock)
        self.neighbours = [None, None]
        self.sent = [[], []]
        self.telegrams = []
        self.log = []
        self._wake_ms = 0
        self._heard = []

    def attach(self, port, number=2, name="B.1"):
        self.neighbours[port] = Neighbour(self, port, number, name)
        return self.neighbours[port]

    def set_contacts(self, port, levels):
        self.contacts[port] = levels
        self.feed(EVC, b"")

    def set_loop(self, port, closed):
        self.loops[port] = closed
        self.feed(EVC, b"")

    def feed(self, channel, data):
        unit = self.unit
        contacts = self.contacts[0] | self.contacts[1] << 2 | self.loops[0] << 4 | self.loops[1] << 5
        now = (self._clock + self.t_ms) % WRAP
        self._wake_ms = self.t_ms + unit.step(now, contacts, unit.pins & ~self.stuck_low, channel, data)
        for to, frame in unit.outbox:
            if to == EVC:
                self.telegrams.append(bytes(frame))
                self.evc.receive(self.t_ms, bytes(frame))
            else:
                self.sent[to].append(decode(frame))
                self._heard.append((to, self.sent[to][-1]))
        unit.outbox.clear()
        while line := unit.log_line():
            self.log.append(parse_line(line.decode()))

    def run(self, duration_ms):
        for _ in range(duration_ms):
            self.t_ms += 1
            if self.flash_ready and (write := self.unit.flash_write()):
                if self.flash_works:
                    self.flash[write[0]] = write[1]
                self.unit.flash_written(self.flash_works)
                self._wake_ms = 0
            if self.t_ms >= self._wake_ms:
                self.feed(EVC, b"")
            heard, self._heard = self._heard, []
            for port, frame in heard:
                if self.neighbours[port]:
                    self.neighbours[port].hear(frame)
            if self.t_ms % 100 == 50:
                packet = self.evc.tick(self.t_ms)
                if self.evc_talks:
                    self.feed(EVC, packet)
        return self

    def until(self, t_ms):
        assert t_ms >= self.t_ms
        return self.run(t_ms - self.t_ms)

    def open_desk(self):
        self.evc.open_desk(self.t_ms)
        return self.run(400)

    def restarted(self, **keys):
        """The same unit and train after a power cut."""
        rig = Rig(keys.pop("image", self.image), self.contacts, self.flash, evc=self.evc, **keys)
        rig.t_ms = rig._wake_ms = self.t_ms
        rig._clock -= self.t_ms
        rig.loops = list(self.loops)
        for port, before in enumerate(self.neighbours):
            if before:
                after = rig.attach(port, before.id[5], before.name)
                after.chain, after.has_loop = before.chain, before.has_loop
        return rig

    @property
    def seen(self):
        """What the EVC holds: integrity, and the length in metres or its state."""
        reading = self.evc.changes[-1]
        return reading.integrity, reading.length_m or reading.length_state

    @property
    def why(self):
        """The cause that was logged with the latest word to the EVC."""
        return self.events("integrity")[-1]["why"]

    def events(self, event):
        return [line.fields for line in self.log if line.event == event]

    def frames(self, port, kind):
        return [frame for frame in self.sent[port] if frame.kind == kind]


def confirmed_pair(**keys):
    """A master of 20 m that has confirmed with one unit of 30 m on its second port."""
    rig = Rig(contacts=(OPEN, CLOSED), **keys)
    tail = rig.attach(1)
    tail.chain = [record(2, (1, None))]
    assert rig.run(400).open_desk().seen == ("confirmed", 50)
    return rig, tail

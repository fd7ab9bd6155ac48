"""The wired on-board communication network: joins the ports to the slave and, in a master, the monitor."""

from oti.base.config import Config
from oti.base.log import Log
from oti.base.store import Store
from oti.base.ticks import MASK, Cycle
from oti.evc.profile import N_RXSAFE
from oti.wired import composition as compositions
from oti.wired import frames
from oti.wired.challenges import Challenges
from oti.wired.monitoring import Monitor
from oti.wired.node import Node
from oti.wired.slave import Slave

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Tap(Protocol):
        """What the diagnostics, which stand above this package, ask to hear."""

        awake: bool

        def on_frame(self, now: int, index: int, kind: int, frame: bytearray) -> None: ...
        def after_challenges(self) -> None: ...


_COUNTS_EVERY_MS = 10000


class Ocn:
    MAY_LEAD = True
    tap: "Tap | None" = None  # hears each frame after the safety function has

    def __init__(
        self, config: Config, store: Store, seed: int, outbox: list[tuple[int, bytearray]], log: Log, now: int
    ) -> None:
        self._log = log
        self.node = Node(config, store, seed, outbox, log, now)
        self._slave = Slave(self.node, log)
        self._challenges = Challenges(store.boot, seed)
        self._cycle = Cycle(config.ocn_cycle_ms, now)
        self._counted_at = self._began_at = now
        # Long enough to hear the EVC too: a restarted master must not pass for a slave meanwhile.
        self._starting_ms = max(config.link_timeout_ms, N_RXSAFE * config.evc_cycle_ms)
        self.monitor: Monitor | None = None

    def lead(self, now: int, stored: bytes = b"") -> Monitor:
        """Begin a mission as master, with the composition from flash if there is one."""
        self.node.is_master = True
        self.node.refresh()
        composition = compositions.unpack(stored)
        # A mission that is resumed is older than this boot, however late the EVC was heard.
        began_at = self._began_at if composition else now
        self.monitor = Monitor(self.node, self._challenges, self._log, now, began_at, composition)
        return self.monitor

    def follow(self) -> None:
        self.node.is_master = False
        self.node.refresh()
        self.monitor = None

    def set_broken(self, broken: int) -> None:
        self.node.broken = broken
        self.node.refresh()

    def poll(self, now: int, contacts: int) -> int:
        """Do what is due, and return the time until more is."""
        node = self.node
        due = self._cycle.due(now)
        wait_ms = self._cycle.wait_ms
        changed = False
        for port in node.ports:
            wait_ms = min(wait_ms, port.link.supervise(now), port.sample(now, contacts))
            changed |= port.update(now)
        if node.starting:
            left_ms = self._starting_ms - ((now - self._began_at) & MASK)
            if left_ms > 0:
                wait_ms = min(wait_ms, left_ms)
            else:
                node.starting, changed = False, True
        if changed:
            self._refresh(now)
        if due:
            self._each_cycle(now)
        return wait_ms

    def receive(self, now: int, index: int, data: bytes) -> None:
        port = self.node.ports[index]
        fresh = port.link.receive(now, data)
        if port.link.changed and port.update(now):
            self._refresh(now)
        for frame in fresh:
            kind = frame[1] & 15
            if kind == frames.CHALLENGE:
                self._slave.on_challenge(now, index, frame)
            elif kind == frames.IDENTIFY:
                self._slave.on_identify(index, frame)
            elif kind not in frames.BODY_SIZES:
                if self.tap:
                    self.tap.on_frame(now, index, kind, frame)
                continue
            elif self.monitor:
                self.monitor.on_reply(now, index, kind, frame)
            else:
                self._slave.on_reply(index, kind, frame)
            if self.tap and self.tap.awake:
                self.tap.on_frame(now, index, kind, frame)

    def _refresh(self, now: int) -> None:
        self.node.refresh()
        if self.monitor:
            self.monitor.look_at_ports(now)

    def _each_cycle(self, now: int) -> None:
        if self.monitor:
            self.monitor.cycle(now)
        self._slave.supervise(now)
        for port in self.node.ports:
            port.link.keep_alive()
            port.check_signs(now)
        if self.monitor and self.tap and self.tap.awake:
            self.tap.after_challenges()
        if (now - self._counted_at) & MASK >= _COUNTS_EVERY_MS:
            self._counted_at = now
            if (now - self._began_at) & MASK > frames.MAX_LOOK_BACK_MS:
                self._began_at = (now - frames.MAX_LOOK_BACK_MS) & MASK
            for port in self.node.ports:
                port.link.log_counts()
                port.forget_the_distant_past(now)

"""This unit as a link in the chain: its two ports, its record, and whatever is wrong with it."""

from oti.base.config import NO_ID, Config
from oti.base.log import Log
from oti.base.parts import OTI_I, OTI_L
from oti.base.store import Store
from oti.wired import causes, frames, record
from oti.wired.link import Link, Tokens
from oti.wired.port import END, JOINED, Port


class Node:
    def __init__(
        self, config: Config, store: Store, seed: int, outbox: list[tuple[int, bytearray]], log: Log, now: int
    ) -> None:
        self.config = config
        tokens = Tokens(seed)
        links = [Link(index, config, tokens, outbox, log, now) for index in range(2)]
        self.ports = [Port(index, link, config, store, log) for index, link in enumerate(links)]
        self.starting = True
        self.is_master = False
        self.broken = 0  # OTI_I and OTI_L, as the self-test found
        self.record = b""
        self.refresh()

    def refresh(self) -> None:
        """Call after any change to the ports or to the fields above."""
        # (cause, port, peer), most telling first
        self.troubles: list[tuple[int, Port | None, str]] = []
        if self.broken & OTI_I:
            self.troubles.append((causes.OTI_I_FAULT, None, ""))
        if self.broken & OTI_L:
            self.troubles.append((causes.OTI_L_FAULT, None, ""))
        if self.is_master:
            self.troubles.append((causes.SECOND_MASTER, None, ""))
        if self.starting:
            self.troubles.append((causes.STARTING, None, ""))
        for port in self.ports:
            if port.condition not in (JOINED, END):
                self.troubles.append((port.condition, port, port.link.peer))
        self.blocks = any(causes.class_of(trouble[0]) & frames.BLOCKING for trouble in self.troubles)

        data = record.pack(
            self.config, *[port.link.peer_id if port.link.up else NO_ID for port in self.ports]
        )
        if data != self.record:
            self.record, self.digest = data, record.digest(data)

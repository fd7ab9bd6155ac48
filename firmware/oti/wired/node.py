"""This unit as a link in the chain: its two ports, its record, and whatever is wrong with it."""

from oti.base.config import NO_ID, Config
from oti.base.log import Log
from oti.base.parts import OTI_I, OTI_L
from oti.wired import frames, record
from oti.wired.coupler import Coupler
from oti.wired.link import Link, Tokens
from oti.wired.port import END, JOINED, Port


class Node:
    def __init__(
        self, config: Config, seed: int, outbox: list[tuple[int, bytearray]], log: Log, now: int
    ) -> None:
        self.config = config
        tokens = Tokens(seed)
        self.ports = []
        for index in range(2):
            inside = record.faces_inside(config.units, config.end, index)
            link = Link(index, config, tokens, outbox, log, now)
            self.ports.append(Port(index, link, None if inside else Coupler(config.debounce_ms), log))
        self.starting = True
        self.is_master = False
        self.broken = 0  # OTI_I and OTI_L, as the self-test found
        self.record = b""
        self.refresh()

    def refresh(self) -> None:
        """Call after any change to the ports or to the fields above."""
        # (cause, port, peer), most telling first
        self.troubles: list[tuple[str, Port | None, str]] = []
        if self.broken & OTI_I:
            self.troubles.append(("oti_i_fault", None, ""))
        if self.broken & OTI_L:
            self.troubles.append(("oti_l_fault", None, ""))
        if self.is_master:
            self.troubles.append(("second_master", None, ""))
        if self.starting:
            self.troubles.append(("starting", None, ""))
        for port in self.ports:
            if port.condition not in (JOINED, END):
                self.troubles.append((port.condition, port, port.link.peer))
        self.blocks = any(frames.class_of(trouble[0]) & frames.BLOCKING for trouble in self.troubles)

        data = record.pack(
            self.config, *[port.link.peer_id if port.link.up else NO_ID for port in self.ports]
        )
        if data != self.record:
            self.record, self.digest = data, record.digest(data)

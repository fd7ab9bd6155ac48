"""OTI-I: the state of the mission, and what the EVC is told in each state.

Mastership fires the driver's events. `update` fires the rest, from what the monitor knows. An event
that a state does not list changes nothing, which is how Lost latches.

Out of order is no state. It is laid over any state but Lost. The timer does not run while a broken OTI-I
is heard from, or while a broken OTI-L is all that is wrong. Evidence of a split still ends in Lost.
"""

from oti.base import store as phases
from oti.base.config import Config
from oti.base.log import Log
from oti.base.parts import OTI_I, OTI_L
from oti.base.ticks import MASK
from oti.length import Length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from oti.network import AnyMonitor

SLAVE = "slave"
WAITING = "waiting"  # for standstill
INAUGURATING = "inaugurating"
INTERRUPTED = "interrupted"  # restarted before anything was confirmed, so nothing can be
CONFIRMED = "confirmed"
UNKNOWN = "unknown"
LOST = "lost"

_DRIVER = {"begin": WAITING, "desk_closed": SLAVE}
_ENDS = {"evidence": LOST, "timeout": LOST}

TRANSITIONS = {
    SLAVE: ({"begin": WAITING, "was_started": INTERRUPTED, "was_confirmed": UNKNOWN, "was_lost": LOST},),
    WAITING: (_DRIVER, _ENDS, {"standstill": INAUGURATING}),
    INAUGURATING: (_DRIVER, _ENDS, {"proven": CONFIRMED}),
    INTERRUPTED: (_DRIVER, _ENDS),
    CONFIRMED: (_DRIVER, {"evidence": LOST, "unproven": UNKNOWN}),
    UNKNOWN: (_DRIVER, _ENDS, {"proven": CONFIRMED}),
    LOST: (_DRIVER,),
}

# What a restart must know of each state.
PHASES = {
    SLAVE: phases.NO_MISSION,
    WAITING: phases.STARTED,
    INAUGURATING: phases.STARTED,
    INTERRUPTED: phases.STARTED,
    CONFIRMED: phases.CONFIRMED,
    UNKNOWN: phases.CONFIRMED,
    LOST: phases.LOST,
}


class Integrity:
    def __init__(self, config: Config, log: Log) -> None:
        self._config, self._log = config, log
        self._timed_from = 0
        self._in_flash = False  # this state's phase has been stored, whatever is being written now
        self._length: Length | None = None  # as last reported
        self.state = SLAVE
        self.why = "why=power_on"  # as log fields
        self.moved = False  # set by every transition, for whoever keeps the flash and the outputs in step

    def fire(self, now: int, event: str, why: str) -> None:
        for group in TRANSITIONS[self.state]:
            if event in group:
                if event != "standstill":  # the start-up timer runs from the driver's action
                    self._timed_from = now
                if PHASES[group[event]] != PHASES[self.state]:
                    self._in_flash = False
                self.state, self.why, self.moved = group[event], why, True
                return

    def update(self, now: int, monitor: "AnyMonitor", standstill: bool, own_broken: int) -> int:
        """Return the time until the monitor's proof expires."""
        if self.state == WAITING and standstill:
            self.fire(now, "standstill", self.why)
            self._log.add("inauguration step=started " + self.why)
        monitor.identifying = self.state == INAUGURATING
        wait_ms = monitor.assess(now)
        broken = own_broken | monitor.broken

        if monitor.evidence:
            self.fire(now, "evidence", monitor.evidence)
        elif monitor.whole and monitor.composition and not broken:
            if self.state != CONFIRMED:
                self.fire(now, "proven", "why=proven")
        elif self.state != LOST:
            self.fire(now, "unproven", monitor.cause())
            if monitor.excused or own_broken & OTI_I or (broken and monitor.whole):
                self._timed_from = now
            self._run_timer(now, monitor)
        monitor.excused = False
        return wait_ms

    def report(
        self, monitor: "AnyMonitor | None", broken: int, stored: bool
    ) -> tuple[str, Length | None, bool]:
        """The integrity, the length (I4) and whether OTI-L is out of order, as the EVC is to see them.

        Neither Lost nor a composition is reported before it is `stored`: a restart must know of it.
        A later write withdraws only Confirmed, because it stalls the processor.
        """
        length_broken = bool(broken & OTI_L)
        self._in_flash = self._in_flash or stored
        if broken or (self.state == LOST and self._in_flash):
            self._length = None
        elif self.state != LOST:  # the Unknown that stands in for Lost keeps the length that it had
            known = self.state in (CONFIRMED, UNKNOWN) and self._in_flash
            self._length = monitor.composition.length if known and monitor and monitor.composition else None

        if self.state == LOST and self._in_flash:
            return LOST, None, length_broken
        if broken & OTI_I:
            return "out_of_order", None, length_broken
        confirmed = self.state == CONFIRMED and stored and self._length
        return CONFIRMED if confirmed else UNKNOWN, self._length, length_broken

    def _run_timer(self, now: int, monitor: "AnyMonitor") -> None:
        timer = "unknown" if self.state == UNKNOWN else "startup"
        limit_ms = (
            self._config.unknown_timeout_ms if self.state == UNKNOWN else self._config.startup_timeout_ms
        )
        if monitor.broken & OTI_I:
            # The reports that hold the timer back come only once a cycle.
            limit_ms = max(limit_ms, self._config.link_timeout_ms)
        if (now - self._timed_from) & MASK >= limit_ms:
            why = {WAITING: "why=moving", INTERRUPTED: self.why}.get(self.state) or monitor.cause()
            self.fire(now, "timeout", "%s timer=%s" % (why, timer))

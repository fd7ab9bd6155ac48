"""Mastership: a unit is Slave until its desk opens (I5), and a reset (I3) begins its mission anew."""

from oti import integrity as states
from oti.base import store as phases
from oti.base.log import Log
from oti.base.store import Store
from oti.evc.input import EvcInput, has_reopened
from oti.integrity import Integrity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from oti.network import Network


class Mastership:
    def __init__(self, integrity: Integrity, ocn: "Network", store: Store, log: Log, now: int) -> None:
        self._integrity, self._ocn, self._store, self._log = integrity, ocn, store, log
        self._desk_count = store.desk_count
        self._heard = False
        if store.phase in (phases.LOST, phases.DAMAGED):
            # Lost does not wait for the EVC: silence is not a closed desk.
            why = "why=state_damaged" if store.phase == phases.DAMAGED else "why=lost_before_restart"
            integrity.fire(now, "was_lost", why)

    def on_input(self, now: int, evc: EvcInput) -> None:
        reset, evc.reset_asked = evc.reset_asked, False
        # Neither damaged flash nor an EVC that has restarted can show that the desk was closed meanwhile.
        comparable = self._store.phase != phases.DAMAGED and not evc.restarted
        reopened = comparable and has_reopened(evc.desk_count, self._desk_count)
        restarted = not self._heard and self._store.phase != phases.NO_MISSION
        self._desk_count, self._heard = evc.desk_count, True

        if not evc.desk_open:
            self._resign(now)
        elif restarted and not reopened:
            evc.departure.forget()  # a restart is not the driver's act
            self._resume(now)
        elif reopened or not self._ocn.monitor:
            self._log.add("mastership role=master why=desk_opened")
            self._begin(now, "why=desk_opened", evc.standstill)
        if reset:
            self._reset(now, evc)
        self.save()

    def save(self) -> None:
        """Bring the flash into step with the mission."""
        if not self._heard:
            return  # what it holds may yet be resumed
        phase = states.PHASES[self._integrity.state]
        monitor = self._ocn.monitor
        composition = monitor.composition if monitor and phase == phases.CONFIRMED else None
        # Without a mission the count does not matter, and so costs no write.
        desk_count = self._desk_count if monitor else self._store.desk_count
        self._store.save(phase, desk_count, composition.pack() if composition else b"")

    def _begin(self, now: int, why: str, standstill: bool) -> None:
        self._ocn.lead(now)
        self._integrity.fire(now, "begin", why)
        if not standstill:
            self._log.add("inauguration step=waiting why=moving")

    def _resign(self, now: int) -> None:
        if self._integrity.state != states.SLAVE:
            self._log.add("mastership role=slave why=desk_closed")
            self._ocn.follow()
            self._integrity.fire(now, "desk_closed", "why=desk_closed")

    def _resume(self, now: int) -> None:
        self._log.add("mastership role=master why=restart")
        stored = self._store.composition if self._store.phase == phases.CONFIRMED else b""
        monitor = self._ocn.lead(now, stored)
        if monitor.composition:
            self._integrity.fire(now, "was_confirmed", "why=restart")
        else:
            self._integrity.fire(now, "was_started", "why=restart_before_confirmed")

    def _reset(self, now: int, evc: EvcInput) -> None:
        if not evc.desk_open:
            self._log.add("reset result=ignored why=desk_closed")
        elif not evc.standstill:
            self._log.add("reset result=ignored why=moving")
        else:
            self._log.add("reset result=accepted")
            self._begin(now, "why=reset", True)

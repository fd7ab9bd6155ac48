"""Around the loop: however it ends, the outputs go low first, and then the chip resets."""

import gc
import sys
from time import sleep_ms, ticks_ms

import machine

from oti.base.ticks import MASK
from oti.board import restart
from oti.board.console import Console
from oti.board.loop import Loop
from oti.board.signals import drop_outputs
from oti.unit import Unit

CRASH_PAUSE_MS = 1000
# A unit that crashes at every start must stay on USB long enough to be told to enter maintenance.
EARLY_CRASH_PAUSE_MS = 6000
EARLY_MS = 5000
_FAREWELL_MS = 100
_LAST_WATCHDOG_MS = 8000  # never fed: it resets the chip if the way there goes wrong


def run(slot: str) -> None:
    """Run the unit whose configuration is in the directory `slot`. It ends only in a reset."""
    # On a Pico 2 the register that clears the outputs here would set them.
    if "RP2040" not in sys.implementation._machine:
        print("OTI no firmware: this release runs on the RP2040 only.")
        return
    began_at = ticks_ms()
    console = Console()
    unit, boot = None, 0
    try:
        try:
            machine.WDT(timeout=_LAST_WATCHDOG_MS)
            loop = Loop(slot, console)
            unit, boot = loop.unit, loop.boot
            loop.run()
        finally:
            drop_outputs()
            machine.WDT(timeout=_LAST_WATCHDOG_MS)
    except (Exception, KeyboardInterrupt) as error:
        restart.note(restart.CRASHED_UNSAVED)
        gc.collect()
        restart.save_crash(boot, error)
        if unit and not unit.crash:
            unit.log("crash error=" + type(error).__name__)
        early = (ticks_ms() - began_at) & MASK < EARLY_MS or not unit
        if not _linger(console, unit, EARLY_CRASH_PAUSE_MS if early else CRASH_PAUSE_MS):
            machine.reset()
    restart.note(restart.MAINTENANCE)
    if unit:
        unit.log("maintenance state=entering")
    _linger(console, unit, _FAREWELL_MS)
    machine.reset()


def _linger(console: Console, unit: Unit | None, time_ms: int) -> bool:
    """Print what is left of the log. Return early, and true, if maintenance is asked for."""
    began_at = ticks_ms()
    while (ticks_ms() - began_at) & MASK < time_ms:
        if console.maintenance_asked():
            return True
        if not (unit and console.print_some(unit)):
            sleep_ms(5)
    return False

"""The loader: starts the firmware in the slot that /active names, unless maintenance was asked for.

It is the same in every release, since an update replaces the slots and not this file. It never touches
a pin, so the outputs are low, which is invalid, whenever it ends at the REPL.
"""

import micropython

# Before anything that takes time: from here on Ctrl-C is a byte like any other.
micropython.kbd_intr(-1)

import os  # noqa: E402
import sys  # noqa: E402

# A watchdog scratch register: it outlasts a reset, but no power cut. oti.board.restart writes it.
NOTE = 0x4005800C
MAINTENANCE = 0x0071A001


def maintenance_wanted() -> bool:
    if sys.platform != "rp2":
        return False
    from machine import mem32

    if mem32[NOTE] != MAINTENANCE:
        return False
    mem32[NOTE] = 0
    return True


def active_slot() -> str:
    """The firmware's directory, or nothing."""
    try:
        with open("active", "rb") as file:
            name: bytes = file.read(8).strip()
        if name in (b"a", b"b"):
            slot = "fw_" + name.decode()
            os.stat(slot + "/oti")
            return slot
    except OSError:
        pass
    return ""


def main() -> None:
    if maintenance_wanted():
        print("OTI maintenance mode")
        return
    slot = active_slot()
    if not slot:
        print("OTI no firmware: /active names no usable slot. Run `oti flash`.")
        return
    sys.path.insert(0, slot)
    try:
        from oti.board import run
    except Exception as error:
        print("OTI no firmware: /%s cannot be loaded (%r). Run `oti flash`." % (slot, error))
        return
    run(slot)


try:
    main()
finally:
    micropython.kbd_intr(3)

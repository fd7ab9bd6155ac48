"""A process that plays a board: the firmware's logic by the wall clock, with its links on open handles.

Arguments: the configuration, the contacts, and CHANNEL=HANDLE for each link. Input sets new contacts.
"""

import os
import select
import sys
import time

from oti.unit import Unit


def main(config, contacts, *links):
    channels = {int(handle): int(channel) for channel, handle in (link.split("=") for link in links)}
    handles = {channel: handle for handle, channel in channels.items()}
    contacts = int(contacts)

    def now_ms():
        return int(time.monotonic() * 1000) % (1 << 30)

    unit = Unit(config.encode(), (b"", b""), 7, now_ms())
    while True:
        wait_ms = unit.step(now_ms(), contacts, unit.pins)
        for handle in select.select([0, *channels], [], [], min(wait_ms, 10) / 1000)[0]:
            data = os.read(handle, 256)
            if handle:
                unit.step(now_ms(), contacts, unit.pins, channels[handle], data)
            elif data:
                contacts = int(data)
            else:
                return
        for channel, frame in unit.outbox:
            if channel in handles:
                os.write(handles[channel], frame)
        unit.outbox.clear()
        if unit.flash_write():
            unit.flash_written(True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""What a simulated unit's diagnostic inputs read."""

import struct
from collections.abc import Callable

from oti_host._bench.sim.agenda import Agenda
from oti_host._formats.sensors import Sensors
from oti_host._scenario.model import Event

SENSORS = 4  # the channel

_EVERY_MS = 500  # and at each change


class Inputs:
    """No contact is in alarm at first, and each value is midway between its limits."""

    def __init__(self, agenda: Agenda, sensors: Sensors, deliver: Callable[[bytes], None]) -> None:
        self._deliver = deliver
        self._contacts = dict.fromkeys(sensors.contacts, False)
        self._values = {value.name: value for value in sensors.values}
        self._levels = {value.name: value.level(value.normal) for value in sensors.values}
        agenda.every(_EVERY_MS, 0, self.read)

    def apply(self, event: Event) -> None:
        assert event.sensor
        if event.value is None:
            self._contacts[event.sensor] = event.do == "raise_alarm"
        else:
            self._levels[event.sensor] = self._values[event.sensor].level(event.value)
        self.read()

    def read(self) -> None:
        contacts = sum(alarm << bit for bit, alarm in enumerate(self._contacts.values()))
        self._deliver(struct.pack(">BHH", contacts, *[*self._levels.values(), 0, 0][:2]))

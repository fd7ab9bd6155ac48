"""A moving block trackside on a 4 km line, driven and read in one direction's metres.

With `facing` DOWN every place is mirrored, so that one test serves both directions.
"""

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.line import Direction, Line
from oti_host._trackside.moving_block import MovingBlock, Settings
from oti_host._trackside.position import make_report
from oti_host._trackside.report import Mode, PositionReport

LENGTH_M = 4000
CONFIRMED, LOST, NO_INFORMATION = Q.EXTERNAL, Q.LOST, Q.NO_INFORMATION


def requirement(*ids):
    return pytest.mark.requirement(*(f"X2Rail-5 REQ-{each}" for each in ids))


class Rig:
    """Eight TTD of 500 m, each with five blocks. A report has 5 m of doubt unless it says otherwise."""

    def __init__(self, facing, *, initialise=True, **settings):
        self.facing = facing
        self.trackside = MovingBlock(Line([[100] * 5] * 8), Settings(**settings))
        self.dispatcher = self.trackside.dispatcher
        self.now_ms = 0
        self.lengths_m = {}
        if initialise:
            self.clear(*range(8))
            self.dispatcher.complete_initialisation()
            self.trackside.take_changes()

    def place(self, place_m):
        return place_m if self.facing is Direction.UP else LENGTH_M - place_m

    def span(self, *ends_m):
        return tuple(sorted(map(self.place, ends_m)))

    def ttd(self, index):
        return index if self.facing is Direction.UP else 7 - index

    def wait(self, seconds):
        self.now_ms += 1000 * seconds
        self.trackside.advance(self.now_ms)

    def occupy(self, *indices):
        for index in indices:
            self.trackside.train_detection(self.ttd(index), True)

    def clear(self, *indices):
        for index in indices:
            self.trackside.train_detection(self.ttd(index), False)

    def report(self, engine, front_m, integrity=CONFIRMED, *, opposed=False, doubt_m=5, **more):
        facing = self.facing.opposite if opposed else self.facing
        front_m = self.place(front_m)
        rear_m = front_m - facing * (doubt_m + self.lengths_m.get(engine, 0))
        more |= {"doubt_m": doubt_m, "integrity": integrity, "confirmed_rear_m": rear_m}
        group = self.trackside.line.balise_groups[0]
        self.trackside.position_report(make_report(self.now_ms, engine, group, front_m, facing, **more))

    def report_no_position(self, engine, **fields):
        self.trackside.position_report(PositionReport(t_train=self.now_ms // 10, nid_engine=engine, **fields))

    def length(self, engine, length_m):
        self.lengths_m[engine] = length_m
        return self.trackside.train_data(engine, length_m)

    def start(self, engine, front_m, length_m=None, *, confirm=True, **more):
        """Start of Mission. The train then occupies its own TTD."""
        self.trackside.start_session(engine)
        self.report(engine, front_m, NO_INFORMATION, mode=Mode.SB, **more)
        if length_m:
            self.length(engine, length_m)
            rear_m = front_m + (length_m if more.get("opposed") else -length_m)
            self.occupy(*self.trackside.line.ttd_under(front_m, rear_m))
            if confirm:
                self.report(engine, front_m, mode=Mode.SB, **more)

    def finish(self, engine, front_m, **more):
        self.report(engine, front_m, NO_INFORMATION, mode=Mode.SB, **more)
        self.trackside.end_session(engine)

    def park(self, engine, front_m, length_m):
        self.start(engine, front_m, length_m)
        self.finish(engine, front_m)

    def authorise(self, engine, limit_m=None, **more):
        """The end of the authority."""
        self.trackside.authorise(engine, limit_m=None if limit_m is None else self.place(limit_m), **more)
        return self.end(engine)

    def end(self, engine):
        authority = self.trackside.authority(engine)
        return authority and self.place(authority.end_m)

    def on_sight_from(self, engine):
        from_m = self.trackside.authority(engine).on_sight_from_m
        return None if from_m is None else self.place(from_m)

    def reserved(self, engine):
        span = self.trackside.reserved(engine)
        return span and self.span(*span)

    def location(self, engine):
        span = self.dispatcher.trains()[engine].location
        return span and self.span(*span)

    def track(self):
        """All that is not clear, such as "unknown 100-200, occupied 200-300"."""
        stretches = sorted((self.span(s.start_m, s.end_m), s.state) for s in self.trackside.states())
        return ", ".join(f"{state} {a:g}-{b:g}" for (a, b), state in stretches if state != "free")

    def records(self):
        return sorted((*self.span(*area.span), area.recorded_length_m) for area in self.dispatcher.areas())

    def causes(self):
        return [change.cause.removeprefix("X2Rail-5 REQ-") for change in self.trackside.take_changes()]

    def alerts(self):
        return [alert.cause.removeprefix("X2Rail-5 REQ-") for alert in self.dispatcher.take_alerts()]

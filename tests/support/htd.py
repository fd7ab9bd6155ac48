"""Plays a scenario on the line of HTD's Annex A, or on its mirror image.

TTD 10 has VSS 11 and 12, TTD 20 has 21 to 23, and TTD 30 has 31 to 33. Each VSS is 200 m long. A place is
a VSS, or a VSS and the metres from its left end; a bare VSS means 120 m. Each input takes a second.
"""

from oti_host._evc.q_integrity import Q
from oti_host._trackside.htd import HybridTrackside, Options
from oti_host._trackside.line import BaliseGroup, Direction, Line
from oti_host._trackside.position import make_report
from oti_host._trackside.report import PositionReport, decode, encode

NAMES = [11, 12, 21, 22, 23, 31, 32, 33]
CONFIRMED, NO_INFORMATION, LOST = Q.EXTERNAL, Q.NO_INFORMATION, Q.LOST
BEFORE, BEYOND = (11, -50), (33, 400)


class Scene:
    def __init__(self, right, occupied=(), **options):
        self.right = right
        self.line = Line([[200] * count for count in (2, 3, 3)[::right]], [BaliseGroup(1, 700)])
        self.trackside = HybridTrackside(self.line, Options(**{"vouched_entry": True, **options}))
        self.now_ms = 0
        self.lengths_m, self.facing, self.last_reports = {}, {}, {}
        self.causes = set()  # of the transitions that `expect` has checked
        for ttd in {10, 20, 30} - set(occupied):
            self.free(ttd)
        self.trackside.take_changes()

    def vss(self, name):
        return NAMES[:: self.right].index(name)

    def ttd(self, name):
        return [10, 20, 30][:: self.right].index(name)

    def metres(self, place):
        name, offset_m = place if isinstance(place, tuple) else (place, 120)
        from_left_m = 200 * NAMES.index(name) + offset_m
        return from_left_m if self.right is Direction.UP else self.line.length_m - from_left_m

    def _tick(self):
        self.now_ms += 1000
        self.trackside.advance(self.now_ms)

    def wait(self, seconds):
        """Trains repeat their last report, unless they were made `silent`."""
        for second in range(seconds):
            self._tick()
            for engine in self.last_reports if second % 5 == 4 else ():
                self._send(engine)

    def silent(self, engine):
        self.last_reports.pop(engine, None)

    def occupy(self, ttd, leftwards=False):
        """A first axle enters a TTD, which may be occupied already."""
        self._tick()
        self.trackside.train_detection(self.ttd(ttd), True)
        self.trackside.axle_movement(self.ttd(ttd), self.right.opposite if leftwards else self.right)

    def free(self, ttd):
        self._tick()
        self.trackside.train_detection(self.ttd(ttd), False)

    def start(self, engine, length_m=50, leftwards=False):
        self.trackside.start_session(engine)
        self.facing[engine] = self.right.opposite if leftwards else self.right
        if length_m:
            self.length(engine, length_m)

    def length(self, engine, length_m):
        self.lengths_m[engine] = length_m
        assert self.trackside.train_data(engine, length_m)

    def end(self, engine):
        self.silent(engine)
        self.trackside.end_session(engine)

    def report(self, engine, front, integrity=CONFIRMED, rear=None, **more):
        """`rear` is the confirmed rear end, if it is not just a train length behind."""
        front_m, facing = self.metres(front), self.facing[engine]
        rear_m = self.metres(rear) if rear else front_m - facing * (self.lengths_m.get(engine, 0) + 5)
        more = {"doubt_m": 5, "speed_kmh": 120, "integrity": integrity, "confirmed_rear_m": rear_m, **more}
        self.last_reports[engine] = (front_m, facing, more)
        self._tick()
        self._send(engine)

    def _send(self, engine):
        front_m, facing, more = self.last_reports[engine]
        report = make_report(self.now_ms, engine, self.line.balise_groups[1], front_m, facing, **more)
        self.trackside.position_report(decode(encode(report)))

    def report_no_position(self, engine, **fields):
        self._tick()
        self.trackside.position_report(PositionReport(t_train=self.now_ms // 10, nid_engine=engine, **fields))

    def authorise(self, engine, to=None, on_sight=False):
        """Ask for an authority to the far end of a VSS, and check that it is given."""
        far_end = (to, 200 if self.facing[engine] is self.right else 0)
        limit_m = self.metres(far_end) if to else None
        authority = self.trackside.authorise(engine, limit_m=limit_m, on_sight=on_sight)
        assert to is None or authority.end_m == limit_m
        return authority

    def enter(self, engine, to, until=None, length_m=50):
        """A whole train comes from the left, with an FS MA, and runs to the middle of a VSS."""
        self.start(engine, length_m)
        self.report(engine, BEFORE)
        self.authorise(engine, until)
        for name in NAMES[: NAMES.index(to) + 1]:
            if name % 10 == 1:
                self.occupy(name - 1)
            self.report(engine, name)
            if name in (21, 31):
                self.free(name - 11)

    def status(self, engine):
        return self.trackside.train(engine).status

    def location(self, engine):
        return sorted(NAMES[:: self.right][vss] for vss in self.trackside.train(engine).location)

    def running(self, timer, section=None, engine=None):
        index = section and (self.vss(section) if section % 10 else self.ttd(section))
        return self.trackside.timer_running(timer, section=index, engine=engine)

    def given(self, states):
        """Check the states that the set-up has led to, and pass over its transitions."""
        self.trackside.take_changes()
        self.expect(states)

    def expect(self, states, transitions=""):
        """Check every state, as in "FO FFF FFF", and every transition since the last check.

        Transitions are listed by VSS, in the order that each took them: "11 #8A #10A, 12 #8A".
        """
        taken = {}
        for change in self.trackside.take_changes():
            name = NAMES[:: self.right][self.line.vss_at(change.start_m)]
            taken.setdefault(name, []).append(change.cause.split()[1])
            self.causes.add(change.cause)
        letters = "".join(stretch.state[0].upper() for stretch in self.trackside.states())[:: self.right]
        found = (
            f"{letters[:2]} {letters[2:5]} {letters[5:]}",
            ", ".join(f"{name} {' '.join(taken[name])}" for name in sorted(taken)),
        )
        assert found == (states, transitions), f"found {found}, expected {(states, transitions)}"

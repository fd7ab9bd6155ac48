"""The three propagation timers (3.4.2), and how far "unknown" spreads when one expires."""

from collections.abc import Iterator

from oti_host._trackside.htd.options import Timer
from oti_host._trackside.htd.track import Track
from oti_host._trackside.htd.train import Train
from oti_host._trackside.interface import State
from oti_host._trackside.line import Direction


class PropagationTimers:
    """One kind of timer for every section, each with the trains that it was started for."""

    def __init__(self, track: Track, kind: Timer, duration_ms: int | None) -> None:
        self._track = track
        self._kind = kind
        self._duration_ms = duration_ms
        self._trains: dict[int, list[Train]] = {}
        self._lengths_m: dict[Train, dict[int, int | None]] = {}  # at the start, by section

    def start(self, section: int, train: Train | None = None) -> None:
        if section not in self._trains:  # 3.4.2.1.4: one that runs is not restarted
            self._trains[section] = []
            local_ms = self._track.options.local_propagation_ms
            duration_ms = local_ms.get((self._kind, section), self._duration_ms)
            self._track.timers.start((self._kind, section, None), duration_ms)
        if train and train not in self._trains[section]:
            self._trains[section].append(train)
            self._lengths_m.setdefault(train, {})[section] = train.length_m

    def running(self, section: int) -> bool:
        return section in self._trains

    def stop(self, section: int) -> list[Train]:
        self._track.timers.stop((self._kind, section, None))
        trains = self._trains.pop(section, [])
        for train in trains:
            self._forget(train, section)
        return trains

    def stop_for(self, train: Train, *, if_length_unchanged: bool = False) -> None:
        """The train is accounted for. A timer stops once all of its trains are."""
        for section, length_m in list(self._lengths_m.get(train, {}).items()):
            if length_m == train.length_m or not if_length_unchanged:
                self._forget(train, section)
                self._trains[section].remove(train)
                if not self._trains[section]:
                    self.stop(section)

    def _forget(self, train: Train, section: int) -> None:
        del self._lengths_m[train][section]
        if not self._lengths_m[train]:
            del self._lengths_m[train]

    def expire(self, section: int) -> range:
        """Put the expiry before the next run of the state machine. Returns the timer's own VSS."""
        track, trains = self._track, self.stop(section)
        ghost = self._kind is Timer.GHOST_TRAIN_PROPAGATION
        origin = track.line.vss_of[section] if ghost else range(section, section + 1)
        ttd = track.line.ttd_of[origin[0]]
        reached = {
            *([] if ghost else origin),
            *_spread(track, origin[0], Direction.DOWN),
            *_spread(track, origin[-1], Direction.UP),
        }
        if track.options.axle_counters:  # the counters see for themselves what crosses a border (5.2.1.3)
            reached = {vss for vss in reached if track.line.ttd_of[vss] == ttd}
        if self._kind is Timer.INTEGRITY_LOSS_PROPAGATION:
            reached = {vss for vss in reached if any(train.beyond(train.rear, vss) for train in trains)}
        for vss in reached:
            track.blame[vss].update(trains if self._kind is Timer.DISCONNECT_PROPAGATION else [None])
        track.facts.expired, track.facts.expired_ttd, track.facts.reached = self._kind, ttd, reached
        track.touch(reached)
        return origin


def _spread(track: Track, origin: int, direction: Direction) -> Iterator[int]:
    vss = origin + direction
    while track.on_occupied_ttd(vss) and track.state[vss] in (State.FREE, State.UNKNOWN):
        yield vss
        vss += direction


class Propagation:
    def __init__(self, track: Track) -> None:
        options = track.options
        self.by_kind = {
            kind: PropagationTimers(track, kind, duration_ms)
            for kind, duration_ms in (
                (Timer.DISCONNECT_PROPAGATION, options.disconnect_propagation_ms),
                (Timer.GHOST_TRAIN_PROPAGATION, options.ghost_train_propagation_ms),
                (Timer.INTEGRITY_LOSS_PROPAGATION, options.integrity_loss_propagation_ms),
            )
        }
        self.disconnect, self.ghost_train, self.integrity_loss = self.by_kind.values()

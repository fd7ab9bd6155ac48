"""How long a master took to answer what the units saw. Measured to its log line, not to the EVC."""

from dataclasses import dataclass

from oti_host._formats.limits import Limits
from oti_host._logs.analysis import settings, wording
from oti_host._logs.analysis.ledger import Ledger, uncertainty_ms
from oti_host._logs.analysis.model import Event, Place, Severity, found

KINDS = {
    "confirm": ("Desk opens or reset, to Confirmed", Limits.confirm_ms),
    "coupler": ("Coupler moves, to Confirmed withdrawn", Limits.coupler_ms),
    "lost": ("Split or join, to Lost", Limits.lost_ms),
    "silent": ("Silent break, to Confirmed withdrawn", Limits.silent_ms),
}
_LOOK_BACK_MS = 4000


@dataclass
class Reaction:
    """`error_ms` and `limit_ms` are those of the longest."""

    kind: str
    title: str
    count: int = 0
    shortest_ms: int = 0
    mean_ms: float = 0
    longest_ms: int = 0
    error_ms: int = 0
    limit_ms: int | None = None


class Reactions:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._all = {kind: Reaction(kind, title) for kind, (title, _) in KINDS.items()}

    def summary(self) -> list[Reaction]:
        return [reaction for reaction in self._all.values() if reaction.count]

    def add(self, kind: str, answer: Event, took_ms: float, error_ms: float, units: int | None) -> None:
        reaction, took = self._all[kind], max(round(took_ms), 0)
        limit_ms = KINDS[kind][1](Limits(settings.of(answer.boot)), units - 1) if units else None
        reaction.count += 1
        reaction.mean_ms += (took - reaction.mean_ms) / reaction.count
        reaction.shortest_ms = took if reaction.count == 1 else min(reaction.shortest_ms, took)
        if took >= reaction.longest_ms:
            reaction.longest_ms, reaction.error_ms, reaction.limit_ms = took, round(error_ms), limit_ms
        if limit_ms and took - error_ms > limit_ms:
            known = answer.boot.settings is not None
            text = (
                f"{reaction.title} took {wording.duration(took)};"
                f" the limit with {'its' if known else 'default'} settings is {wording.duration(limit_ms)}"
            )
            # A late Confirmed endangers nobody, and a unit that is still starting is cause enough.
            severity: Severity = "fault" if known and kind != "confirm" else "warning"
            self._ledger.report(found(answer, "slow_reaction", severity, text, kind, took_ms=took))

    def measure(self, kind: str, answer: Event, place: Place, units: int | None, since_ms: float = 0) -> None:
        """From the coupler's move or the link's last frame at `place`, if a log has it after `since_ms`."""
        mark = "down" if kind == "silent" else "coupler"
        options = []
        for unit in place.units:
            for port in (place.port,) if place.port else (1, 2):
                if not place.port and self._ledger.peers.get((unit, port)) not in place.units:
                    continue
                for event in self._ledger.recent.get((mark, unit, port), ()):
                    error_ms = uncertainty_ms(answer.boot, event.boot)
                    timers = settings.of(event.boot)
                    lag_ms = timers.link_timeout_ms if kind == "silent" else timers.debounce_ms
                    took_ms = answer.t_ms - event.t_ms + lag_ms
                    # A coupler's first reading after a start is no move.
                    moved = event.own_ms > 2 * timers.debounce_ms + 100 and event.t_ms >= since_ms
                    if moved and error_ms is not None and -error_ms <= took_ms <= _LOOK_BACK_MS:
                        options.append((error_ms, took_ms))
        if options:
            error_ms, took_ms = min(options)
            self.add(kind, answer, took_ms, error_ms, units)

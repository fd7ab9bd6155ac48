"""Each inauguration, with its composition, length and SIL tag."""

from dataclasses import dataclass, field

from oti_host._formats.bounds import MAX_UNITS
from oti_host._logs.analysis import wording
from oti_host._logs.analysis.ledger import Handlers, Ledger
from oti_host._logs.analysis.model import Boot, Event, Member, consist_of, consists, found
from oti_host._logs.analysis.radio_causes import distances, radio_place

_MAX_NAMES = 6


def member_of(event: Event) -> Member:
    numbers = (event.number(key) for key in ("length_mm", "tolerance_mm", "sil"))
    return Member(event.fields.get("unit", "?"), event.fields.get("id", ""), *numbers)


@dataclass
class _Listing:
    done: Event
    again: bool
    members: dict[int, Member] = field(default_factory=dict)  # by place


class Inaugurations:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._listings: dict[Boot, _Listing] = {}
        self._measuring_again: set[Boot] = set()

    def handlers(self) -> Handlers:
        return {
            "inauguration": self._on_step,
            "member": self._on_member,
            "log-end": self._finish,
        }

    def _on_step(self, event: Event) -> None:
        self._finish(event)
        step = event.fields.get("step")
        if step == "started" and event.fields.get("why") == "stored_length_changed":
            self._measuring_again.add(event.boot)
        elif step == "started":
            self._measuring_again.discard(event.boot)
        elif step == "done":
            self._listings[event.boot] = _Listing(event, event.boot in self._measuring_again)
            self._measuring_again.discard(event.boot)
            if "declared_m" in event.fields:
                self._finish(event)  # no members follow
        elif step == "refused":
            place = radio_place(self._ledger, event.boot, event.fields)
            text = f"Inauguration refused: {wording.cause(event.fields, place)}"
            why, figures = event.fields.get("why", ""), distances(event.fields)
            self._ledger.report(found(event, "refusal", "fault", text, why, place, None, **figures))

    def _on_member(self, event: Event) -> None:
        listing, place = self._listings.get(event.boot), event.number("place") or 0
        if not listing:
            return
        if place in listing.members:
            self._finish(event)  # the lines that began another inauguration are missing
            return
        listing.members[place] = member_of(event)
        if place >= min(listing.done.number("units") or 0, MAX_UNITS):
            self._finish(event)

    def _finish(self, event: Event) -> None:
        listing = self._listings.pop(event.boot, None)
        if not listing:
            return
        done, listed = listing.done, listing.members
        units, length_m, sil = (done.number(key) for key in ("units", "length_m", "sil"))
        unlisted = (units or 0) - len(listed)
        for place, end in ((1, "head"), (units or 1, "tail")):
            name = done.fields.get(end, "?")
            listed.setdefault(place, Member(self._ledger.tail_name(name)))
        members = self._ledger.members[done.boot.unit] = tuple(listed[place] for place in sorted(listed))
        names = [consist_of(group[0].unit) for group in consists(members)]
        if len(names) > _MAX_NAMES:
            names[3:-2] = [f"({len(names) - 5} more)"]
        text = f"Inaugurated {' + '.join(names)}: {wording.count(units or 0, 'unit')}"
        text += f", {length_m} m, SIL tag {sil}"
        if "declared_m" in done.fields:
            text += f", by radio with {done.number('declared_m')} m declared"
        elif unlisted > 0:
            text += f" (the log does not list {unlisted} of them)"
        text += ", measured again because the stored length changed" * listing.again
        listed_as = [member._asdict() for member in members]
        facts = {"units": units, "length_m": length_m, "sil": sil, "members": listed_as}
        self._ledger.report(
            found(done, "inauguration", "info", text, "", None, None, **facts, **distances(done.fields))
        )

"""The rules, checked at the end of every tick against the true train and what one cab's EVC is told."""

from typing import NamedTuple

from oti_host._evc.codes import CONFIRMED, LOST, NO_SIGNAL, OUT_OF_ORDER, UNKNOWN
from search.machine import View
from search.normal_form import SETTINGS, TICK_MS
from search.track import Desk, Survey

# All in ticks.
HEARS = 2  # the first packet from the EVC only starts the count
_SILENCE = 1  # Confirmed may outlast a defect by the proof's age
_CONTACT = 2  # and by the debouncing, if only a contact shows it
_WRITES = 4  # both copies in flash, after those of an earlier change
_UNKNOWN_TIMER = SETTINGS["unknown_timeout_ms"] // TICK_MS
_STARTUP_TIMER = SETTINGS["startup_timeout_ms"] // TICK_MS
_LOST_DUE = 5  # the link's timeout and two writes
_CONFIRMED_DUE = 7  # asking again for records, and the writes
_SETTLED = 4  # every link and contact has caught up with the truth
_RECOVERED = _SETTLED + _WRITES

NO_LENGTH = "length out of order"
_OVERDUE = {
    LOST: ("evidence", "no Lost after a split or a join"),
    CONFIRMED: ("reaction", "a whole train at standstill is not confirmed"),
    OUT_OF_ORDER: ("out_of_order", "no code for a broken OTI-I"),
    NO_LENGTH: ("out_of_order", "no code for a broken OTI-L"),
}
_OTHER_LENGTH = ("another length than that of", "the train")


class BrokenRuleError(Exception):
    def __init__(self, rule: str, text: str) -> None:
        super().__init__(f"{rule}: {text}")
        self.rule = rule


class Memory(NamedTuple):
    """What the rules must know of the past, for one cab. It is part of the state that is searched."""

    ages: frozenset[tuple[tuple[str, str], int]] = frozenset()  # of the defects
    calm: int = 0  # ticks with no defect, and no event but this driver's
    shown: str = NO_SIGNAL
    length_m: int | None = None  # of this mission
    latched: bool = False
    released: bool = False  # by the driver, though the unit may not have heard yet
    stood: bool = False  # the train has been at standstill in this mission
    may_lose: bool = False  # there may be evidence, or a Lost in flash
    may_fail: bool = False  # a self-test has failed somewhere
    unproven: int = 0
    unknown: int = 0
    due: str = ""  # what must be shown
    due_in: int = 0


class Scene(NamedTuple):
    """One tick, at one cab."""

    view: View
    desk: Desk
    heard: int  # packets in a row that the unit has had from its EVC, up to HEARS + 1
    moving: bool
    survey: Survey
    disturbed: bool  # frames are being lost, or are late


def after_event(memory: Memory, kind: str, own: bool, sign: str) -> Memory:
    """`own` is whether it happened at this cab, and `sign` is what it calls for there, if anything."""
    calm, due = memory.calm, ""
    if own and kind in ("open", "close"):
        memory = memory._replace(released=True, stood=False)
        due = "opened" if kind == "open" else ""
    elif kind == "motion":
        due = memory.due if memory.due == LOST else ""
    elif not (own and kind == "reset"):
        calm = 0
    if own and kind == "recount":
        memory = memory._replace(stood=True)  # the unit cannot tell now whether the mission is a new one
    due_in = memory.due_in if due == LOST else 0
    if sign and memory.shown == CONFIRMED and memory.calm >= _SETTLED and not memory.released:
        due, due_in = sign, _LOST_DUE if sign == LOST else 1
    return memory._replace(
        calm=calm,
        unknown=0,  # until the event shows, Confirmed may come and go unseen within one tick
        may_lose=memory.may_lose or kind in ("coupler", "contact", "flash"),
        may_fail=memory.may_fail or kind in ("fail", "write"),
        due=due,
        due_in=due_in,
    )


def after_tick(memory: Memory, scene: Scene) -> Memory:
    """Raises BrokenRuleError."""
    for rule in (_follow_driver, _outputs, _latch, _proof, _out_of_order, _timers, _progress):
        memory = rule(memory, scene)
    return memory._replace(shown=scene.view.status.integrity)


def _require(holds: object, rule: str, text: str) -> None:
    if not holds:
        raise BrokenRuleError(rule, text)


def _follow_driver(memory: Memory, scene: Scene) -> Memory:
    desk = scene.desk
    reset = desk.open and desk.reset and not scene.moving
    if reset or memory.due == "opened":
        sure = scene.heard > HEARS and not scene.moving and memory.calm >= _SETTLED
        memory = memory._replace(due=CONFIRMED if sure else "", due_in=_CONFIRMED_DUE if sure else 0)
    if reset or memory.released:
        # Until the driver's action is in flash, a restart brings back the old mission for a moment.
        released = scene.heard < HEARS or (memory.released and scene.view.writing)
        memory = memory._replace(length_m=None, latched=False, unknown=0, released=released)
    return memory._replace(stood=memory.stood or not scene.moving)


def _outputs(memory: Memory, scene: Scene) -> Memory:
    status = scene.view.status
    _require(scene.view.pins == status.integrity, "output", f"the pins show {scene.view.pins}")
    _require(status.signal in ("ok", "silent"), "output", "an invalid code")
    _require(status.integrity != CONFIRMED or status.length_m, "needs_length", "Confirmed without a length")
    if not scene.desk.open and scene.heard >= HEARS:
        quiet = status.integrity in (UNKNOWN, OUT_OF_ORDER) and not status.length_m
        _require(quiet, "one_master", "a report on the train with the desk closed")
    return memory


def _latch(memory: Memory, scene: Scene) -> Memory:
    status = scene.view.status
    if status.integrity == LOST:
        _require(not status.length_m, "latch", "a length while Lost")
    if memory.released or status.integrity == NO_SIGNAL:
        return memory
    _require(status.integrity == LOST or not memory.latched, "latch", "Lost has ended without the driver")
    if status.length_m:
        _require(memory.length_m in (None, status.length_m), "length", f"it was {memory.length_m} m before")
        _require(memory.stood, "latch", "an inauguration on the move")
    latched = status.integrity == LOST and scene.desk.open
    return memory._replace(latched=latched, length_m=status.length_m or memory.length_m)


def _proof(memory: Memory, scene: Scene) -> Memory:
    status, survey = scene.view.status, scene.survey
    defects = survey.defects
    if status.length_m == survey.length_m:
        _require(status.sil == survey.sil, "sil_tag", f"the lowest level is {survey.sil}")
    elif status.length_m:
        defects |= {_OTHER_LENGTH}
    before = dict(memory.ages)
    ages = {defect: min(before.get(defect, 0) + 1, _CONTACT + 1) for defect in defects}
    if status.integrity == CONFIRMED:
        for defect, age in sorted(ages.items()):
            limit = _CONTACT if defect == _OTHER_LENGTH or "contact" in defect[0] else _SILENCE
            _require(age <= limit, "proof", "Confirmed for {} ticks with {} {}".format(age, *defect))
    calm = (
        0
        if survey.defects or survey.hidden or survey.doubted or scene.disturbed
        else min(memory.calm + 1, _RECOVERED)
    )
    return memory._replace(ages=frozenset(ages.items()), calm=calm)


def _out_of_order(memory: Memory, scene: Scene) -> Memory:
    status = scene.view.status
    coded = OUT_OF_ORDER in (status.integrity, status.length_state)
    _require(memory.may_fail or not coded, "out_of_order", "a code with no fault")
    return memory


def _timers(memory: Memory, scene: Scene) -> Memory:
    status = scene.view.status
    if status.integrity == LOST:
        early = not memory.may_lose and memory.unproven < _UNKNOWN_TIMER
        _require(not early, "silence", "Lost with no evidence, before the timer has run")
        return memory._replace(may_lose=True, unproven=0, unknown=0)
    at_work = scene.desk.open and scene.heard >= HEARS
    plain = (status.integrity, status.length_state == OUT_OF_ORDER) == (UNKNOWN, False)
    # A write hides both Lost and a Confirmed that would start the timer anew.
    unknown = memory.unknown + 1 if at_work and plain and not scene.view.writing else 0
    limit = _UNKNOWN_TIMER if memory.length_m else _STARTUP_TIMER
    _require(unknown <= limit + _CONTACT + 1, "silence", "still Unknown after the timer")
    if status.integrity == CONFIRMED:
        return memory._replace(unknown=0, unproven=0, may_lose=memory.may_lose and memory.calm < _RECOVERED)
    if not scene.desk.open and scene.heard >= HEARS and not scene.view.writing:
        return memory._replace(unknown=0, unproven=0)
    return memory._replace(unknown=unknown, unproven=min(memory.unproven + 1, _UNKNOWN_TIMER))


def _progress(memory: Memory, scene: Scene) -> Memory:
    status = scene.view.status
    same_train = memory.length_m == scene.survey.length_m
    if same_train and memory.calm == _RECOVERED and scene.heard > HEARS and scene.desk.open:
        _require(status.integrity in (CONFIRMED, LOST), "silence", "the same train is not confirmed again")
    if not memory.due:
        return memory
    if status.integrity == memory.due or (memory.due, status.length_state) == (NO_LENGTH, OUT_OF_ORDER):
        return memory._replace(due="", due_in=0)
    _require(memory.due_in > 1, *_OVERDUE[memory.due])
    return memory._replace(due_in=memory.due_in - 1)

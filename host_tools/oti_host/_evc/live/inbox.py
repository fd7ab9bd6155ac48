"""Declarations from a maintenance centre: which are believed, and for how long."""

import json
from datetime import datetime, timedelta
from typing import Any

from oti_host._evc.diagnostics.composition import Declaration, Vehicle
from oti_host._formats.bounds import MAX_LENGTH_M, MAX_TOLERANCE_M, MAX_TOLERANCE_MM
from oti_host._formats.errors import InputError
from oti_host._formats.explain import show
from oti_host._formats.fields import millimetres
from oti_host._formats.text import decode_text

FORMAT_VERSION = 1
MAX_BYTES = 65_536
MAX_CONSISTS = 500
MAX_VALIDITY = timedelta(hours=24)
MAX_SKEW = timedelta(minutes=5)
_MAX_TEXT = 64


class Refusal(Exception):
    """The key, the cause and the fix. `id` is the declaration's, if that could be read."""

    id: str | None = None


class Inbox:
    """Time is the caller's, in UTC. A retained message is treated as any other: its dates decide."""

    def __init__(self, train: str) -> None:
        self._train = train
        self._issued_at: datetime | None = None  # of the newest that was ever accepted
        self._expires_at: datetime | None = None
        self.declaration: Declaration | None = None

    def take(self, payload: bytes, now: datetime) -> bool:
        """Return whether this is a new declaration. One that is refused leaves the present one standing."""
        data = _read(payload)
        name = _text(data, "id")
        try:
            declaration = Declaration(name, _consists(data))
            if (train := _text(data, "train")) != self._train:
                raise Refusal(f"train: {show(train)} is not this train; give {show(self._train)}")
            issued_at, expires_at = _validity(data, now)
            if (declaration, issued_at, expires_at) == (self.declaration, self._issued_at, self._expires_at):
                return False
            if self._issued_at and issued_at <= self._issued_at:
                raise Refusal(
                    f"issued_at: is not after {self._issued_at.isoformat()}, the last one's; issue it anew"
                )
        except Refusal as refusal:
            refusal.id = name
            raise
        self.declaration, self._issued_at, self._expires_at = declaration, issued_at, expires_at
        return True

    def withdraw(self) -> Declaration | None:
        gone, self.declaration = self.declaration, None
        return gone

    def expire(self, now: datetime) -> Declaration | None:
        """The declaration that has just run out, if one has."""
        return self.withdraw() if self._expires_at and now >= self._expires_at else None


def _read(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_BYTES:
        raise Refusal(f"the message has {len(payload):,} bytes; send at most {MAX_BYTES:,}")
    try:
        data = json.loads(decode_text(payload, "the message"), object_pairs_hook=_table)
    except InputError:
        raise Refusal("the message is not text; send JSON in UTF-8") from None
    except json.JSONDecodeError as error:
        raise Refusal(f"line {error.lineno}, column {error.colno}: is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise Refusal("the message is nested too deeply, or has too long a number") from None
    if not isinstance(data, dict):
        raise Refusal('the message is not a JSON object; send one like {"version": 1, ...}')
    if isinstance(version := _get(data, "version"), bool) or version != FORMAT_VERSION:
        raise Refusal(
            f"version: {show(version)} is not one that this release reads; send the number {FORMAT_VERSION}"
        )
    return data


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key.lower() in table:
            raise Refusal(f"{show(key)}: is given twice; give it once")
        table[key.lower()] = value
    return table


def _get(table: dict[str, Any], key: str, where: str = "") -> Any:
    if table.get(key) is None:
        raise Refusal(f"{where}{key}: is missing; add it")
    return table[key]


def _text(table: dict[str, Any], key: str, where: str = "") -> str:
    value = _get(table, key, where)
    text = str(value).strip() if type(value) in (str, int) else ""  # wagons and trains go by number
    if not (0 < len(text) <= _MAX_TEXT and text.isprintable()):
        raise Refusal(f"{where}{key}: is not printable text of 1 to {_MAX_TEXT} characters")
    return text


def _millimetres(value: Any, place: str, most_m: int) -> int:
    if type(value) not in (int, float) or not 0 <= value <= most_m:
        raise Refusal(f"{place}: {show(value)} is not a number of metres from 0 to {most_m}")
    return millimetres(value)


def _consists(data: dict[str, Any]) -> tuple[Vehicle, ...]:
    entries = _get(data, "consists")
    if not (isinstance(entries, list) and 0 < len(entries) <= MAX_CONSISTS):
        raise Refusal(f"consists: is not a list of 1 to {MAX_CONSISTS} consists")
    consists: dict[str, Vehicle] = {}
    for index, entry in enumerate(entries):
        where = f"consists[{index}]."
        if not isinstance(entry, dict):
            raise Refusal(f"consists[{index}]: is not an object with name and length_m")
        # A mistyped tolerance_m must not pass for none.
        if unknown := [key for key in entry if key.startswith("tol") and key != "tolerance_m"]:
            raise Refusal(f"{where[:-1]}: {show(unknown[0])} is not known; did you mean tolerance_m?")
        consist = Vehicle(
            _text(entry, "name", where),
            _millimetres(_get(entry, "length_m", where), f"{where}length_m", MAX_LENGTH_M),
            _millimetres(entry.get("tolerance_m", 0), f"{where}tolerance_m", MAX_TOLERANCE_M),
        )
        if not consist.length_mm:
            raise Refusal(f"{where}length_m: is 0; give the stretched length")
        if consist.key in consists:
            raise Refusal(f"{where}name: {show(consist.name)} is listed twice; list it once")
        consists[consist.key] = consist
    train = Declaration("", tuple(consists.values()))
    if train.tolerance_mm > MAX_TOLERANCE_MM:
        raise Refusal(f"consists: the tolerances add up to over {MAX_TOLERANCE_M} m")
    if train.length_mm + train.tolerance_mm > MAX_LENGTH_M * 1000:
        raise Refusal(f"consists: the train is over {MAX_LENGTH_M} m long")
    return train.consists


def _validity(data: dict[str, Any], now: datetime) -> tuple[datetime, datetime]:
    issued_at, expires_at = _instant(data, "issued_at"), _instant(data, "expires_at")
    clock = f"by the train's clock it is {now.isoformat(timespec='seconds')}"
    if expires_at <= now:
        raise Refusal(f"expires_at: has passed; {clock}")
    if issued_at > now + MAX_SKEW:
        raise Refusal(f"issued_at: is in the future; {clock}")
    if not timedelta() < expires_at - issued_at <= MAX_VALIDITY:
        raise Refusal("expires_at: is not within 24 hours after issued_at")
    return issued_at, expires_at


def _instant(data: dict[str, Any], key: str) -> datetime:
    try:
        instant = datetime.fromisoformat(_text(data, key).upper())
    except ValueError:
        instant = datetime.min
    if instant.tzinfo is None:
        raise Refusal(f'{key}: is not a time with its zone; write it like "2027-01-31T08:00:00Z"')
    return instant

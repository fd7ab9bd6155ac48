"""Which declarations are believed."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oti_host._evc.diagnostics.composition import Vehicle
from oti_host._evc.live.inbox import Inbox, Refusal

NOW = datetime(2027, 1, 31, 8, tzinfo=UTC)
GOOD = {
    "version": 1,
    "id": "d1",
    "train": "4711",
    "issued_at": "2027-01-31T07:00:00Z",
    "expires_at": "2027-01-31T10:00:00+01:00",
    "consists": [{"name": "Loco", "length_m": 4.03, "tolerance_m": 0.1}, {"name": 318027, "length_m": 20}],
}


def message(**keys):
    return json.dumps(GOOD | keys).encode()


def one(**keys):
    return message(consists=[{"name": "A", "length_m": 20} | keys])


@pytest.mark.parametrize(
    "payload",
    [
        message(),
        message(train=4711, remark="later releases add keys"),
        b"\xef\xbb\xbf" + message(),
        message().decode().replace(",", ",\r\n").encode("utf-16"),
        message().replace(b"length_m", b"Length_M").replace(b"0Z", b"0z"),
    ],
)
def test_an_ordinary_message_is_taken_to_the_millimetre(payload):
    inbox = Inbox("4711")
    assert inbox.take(payload, NOW)
    assert inbox.declaration.consists == (Vehicle("Loco", 4030, 100), Vehicle("318027", 20_000))


REFUSED = {
    "65,537 bytes; send at most 65,536": b" " * 65_537,
    "is not text": b"\xff\xfd\xfc",
    "line 1, column 2: is not JSON": b"{oops",
    "nested too deeply": b"[" * 60_000,
    "too long a number": b"9" * 5000,
    "not a JSON object": b"[]",
    '"id": is given twice': b'{"id": 1, "id": 2}',
    "version: is missing": b"{}",
    "version: 2 is not one": message(version=2),
    "version: true": message(version=True),
    "id: is not printable": message(id="\x1b[2J"),
    "id: is not printable text": message(id="\ud800"),
    'train: "4712" is not this train': message(train="4712"),
    "expires_at: has passed; by the train's clock it is 2027-01-31T08:00:00": message(
        expires_at=NOW.isoformat()
    ),
    "issued_at: is in the future": message(issued_at="2027-01-31T08:05:01Z"),
    "not within 24 hours": message(expires_at="9999-12-31T23:59:59-23:00"),
    "issued_at: is not a time with its zone": message(issued_at="2027-01-31T07:00:00"),
    "expires_at: is not a time": message(expires_at="soon"),
    "consists: is not a list of 1 to 500": message(consists=[]),
    "consists[0]: is not an object": message(consists=["A"]),
    "consists[0].length_m: is missing": one(length_m=None),
    "consists[0].length_m: is 0": one(length_m=0),
    "length_m: nan is not a number": one(length_m=float("nan")),
    'length_m: "20" is not': one(length_m="20"),
    "tolerance_m: -1 is not": one(tolerance_m=-1),
    "did you mean tolerance_m?": one(tolerance=1),
    "name: is not printable text of 1 to 64": one(name="ä" * 65),
    "is listed twice": message(consists=[{"name": name, "length_m": 9} for name in "aA"]),
    "add up to over 20 m": message(consists=[{"name": n, "length_m": 9, "tolerance_m": 11} for n in "AB"]),
    "over 4095 m": one(length_m=4095, tolerance_m=0.001),
    "issued_at: is not after": message(id="d0"),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_refusal_says_why_and_leaves_the_present_declaration(reason):
    inbox = Inbox("4711")
    inbox.take(message(), NOW)
    with pytest.raises(Refusal) as refusal:
        inbox.take(REFUSED[reason], NOW)
    assert reason in str(refusal.value)
    assert inbox.declaration.id == "d1"


def test_a_declaration_is_taken_once_and_does_not_come_back():
    inbox = Inbox("4711")
    assert (inbox.take(message(), NOW), inbox.take(message(), NOW)) == (True, False)
    assert inbox.withdraw().id == "d1"
    with pytest.raises(Refusal, match="is not after"):
        inbox.take(message(), NOW)


def test_a_declaration_runs_out():
    inbox = Inbox("4711")
    inbox.take(message(), NOW)
    assert inbox.expire(NOW + timedelta(minutes=59)) is None
    assert (inbox.expire(NOW + timedelta(hours=1)).id, inbox.declaration) == ("d1", None)


ANYTHING = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.integers())


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.sampled_from([*GOOD, "name", "length_m", "tolerance_m"]), ANYTHING)
def test_any_value_is_refused_or_fits_the_request(key, value):
    inbox = Inbox("4711")
    try:
        inbox.take(message(**{key: value}) if key in GOOD else one(**{key: value}), NOW)
    except Refusal:
        assert inbox.declaration is None
    else:
        assert len(inbox.declaration.request()) == 25

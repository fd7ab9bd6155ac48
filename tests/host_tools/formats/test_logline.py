import zlib
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oti_host._formats.logline import LogLine, LogLineError, parse_line

seeded = settings(derandomize=True, deadline=None, max_examples=60)


def sealed(body):
    return f"{body} *{zlib.crc32(body.encode()):08x}"


GOOD = sealed("OTI1 A.1 2 17 6120 state to=lost cause=split")


@pytest.mark.parametrize("line", [GOOD, GOOD + "\r\n", "\ufeff" + GOOD, GOOD[:-8] + GOOD[-8:].upper()])
def test_a_line_gives_its_fields(line):
    assert parse_line(line) == LogLine("A.1", 2, 17, 6120, "state", {"to": "lost", "cause": "split"})


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (">>> ", "does not start"),
        (sealed("OTI2 A.1 1 1 1 boot"), "format 2"),
        (GOOD[:-3], "cut short"),
        (GOOD.replace("lost", "last"), "checksum"),
        (sealed("OTI1 A.1 one 1 1 boot"), "is not unit"),
        (sealed("OTI1 A.1 1 1 1 boot x=" + "y" * 2000), "more than 1024"),
    ],
)
def test_a_bad_line_says_what_is_wrong(line, reason):
    with pytest.raises(LogLineError, match=reason):
        parse_line(line)


@seeded
@given(st.text(min_size=1, max_size=20), st.text(max_size=20))
def test_any_name_comes_back(unit, value):
    line = parse_line(sealed(f"OTI1 {quote(unit, safe='')} 1 2 3 event key={quote(value, safe='')}"))
    assert (line.unit, line.fields) == (unit, {"key": value})


@seeded
@given(st.integers(0, len(GOOD) - 9), st.characters())
def test_a_changed_character_is_noticed(at, char):
    with pytest.raises(LogLineError):
        parse_line(GOOD[:at] + (char if char != GOOD[at] else "#") + GOOD[at + 1 :])

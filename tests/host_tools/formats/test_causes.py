import re
from pathlib import Path

import pytest

import oti
from oti.radio import monitoring
from oti.wired.causes import NAMES
from oti_host._formats.causes import _WORDINGS, explain

FINDINGS = [value for name, value in vars(monitoring).items() if name.isupper() and isinstance(value, str)]


def test_every_cause_that_the_firmware_names_has_a_wording():
    source = "".join(
        path.read_text()
        for folder in (".", "base", "evc", "wired")
        for path in (Path(oti.__file__).parent / folder).glob("*.py")
    )
    source += "".join(f" why={finding}" for finding in FINDINGS)
    named = set(re.findall(r'(?:why=|object_to\(")([a-z_]+)', source))
    assert "desk_opened" in named
    assert {*named, *NAMES} - set(_WORDINGS) == set()


@pytest.mark.parametrize(
    ("record", "text"),
    [
        ("why=split unit=A.2 port=2 peer=B.1", "the train split between A.2 and B.1"),
        ("why=split unit=A.2 port=2", "the train split at A.2 port 2"),
        ("why=split position=3", "the train split"),
        ("why=link_silent unit={0} timer=unknown", "the unknown timer ran out: the link at {0} is silent"),
        ("why=from_a_later_version", "from a later version"),
        ("why=too_long", "too long"),
        (
            "why=loop_distrusted unit=A.2 port=2 peer=B.1",
            "the loop at A.2 port 2 is not trusted; repair it, then couple there or bridge it for a moment",
        ),
    ],
)
def test_a_cause_is_told_as_exactly_as_the_record_allows(record, text):
    assert explain(dict(pair.split("=") for pair in record.split())) == text

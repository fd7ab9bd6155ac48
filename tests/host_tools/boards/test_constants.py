import re
from pathlib import Path

import pytest

import oti
from oti_host._boards.constants import mark_constants


def test_literals_are_marked_and_no_line_moves():
    source = b'"""Text."""\r\n_A = 0x10  # why\r\nB, _C = b"\\0", "c"\r\nprint(_A)\r\n'
    assert mark_constants(source).splitlines() == [
        b'"""Text."""',
        b"_A = const(16)",
        b"B = const(b'\\x00'); _C = const('c')",
        b"print(_A)",
    ]


@pytest.mark.parametrize(
    "source",
    [
        b"count = 1",
        b"_A = bytearray(4)",
        b"_A, _B = 1, len('b')",
        b"_A, _B = 1, 2, 3",
        b"_A = _B = 1",
        b"_A = 1\n_A += 1",
        b"def early(): return _A\n_A = 1",
        b"_A = (\n    1\n)",
        b"_A = 1; print()",
        b"class Kind:\n    A = 1",
        b"1 +* 2",
    ],
)
def test_anything_else_is_left_alone(source):
    assert mark_constants(source) == source


def test_no_firmware_module_uses_anothers_private_constant():
    """On a board there is no such variable."""
    sources = {path: path.read_text() for path in Path(oti.__file__).parent.rglob("*.py")}
    assert sources
    assert [path for path, text in sources.items() if re.search(r"(\.|import .*\b)_[A-Z]{2}", text)] == []

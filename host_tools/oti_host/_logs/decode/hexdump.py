"""Turns a hex dump back into bytes: xxd, hexdump, od, Format-Hex, plain hex and 0x lists."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from oti_host._formats.errors import InputError

_MAX_BYTES = 16 << 20  # also with the rows that a * stands for

_HEX = re.compile(r"[0-9a-f]+")
_ROW = re.compile(r"(?:0x)?([0-9a-f]{4,16})(?:h?(:)\s*|\s+|$)(.*)")
# Comments, the C around `xxd -i`, and the headings of PowerShell's Format-Hex.
_SKIPPED = re.compile(
    r"#.*|//.*|(static |const )*(unsigned int|size_t) \w+ = \d+;|(path|label): .*|offset\s+bytes.*|[- ]+"
)
_DECLARATION = re.compile(r"^[\w *]+(\[\w*\])?\s*=\s*(?=[\[{(]|$)")
_SEPARATORS = re.compile(r"[\s,;:{}\[\]()\"'-]+|(?=\\x)")
_COLUMNS = " ".join(f"{column:02x}" for column in range(16))

_Lines = list[tuple[int, str]]


class _Row(NamedTuple):
    number: int
    offset: str
    groups: list[bytes]
    repeats: bool  # a * follows: the row is repeated up to the next offset


def parse(text: str, source: str) -> list[bytes]:
    """A dump of words does not say their byte order, so there may be two readings, the usual one first."""
    numbered = ((number, line.strip().lower()) for number, line in enumerate(text.split("\n"), 1))
    lines = [(number, line) for number, line in numbered if line and not _SKIPPED.fullmatch(line)]
    if len(lines) > 1 and lines[0][1].startswith(_COLUMNS) and _has_offsets(lines[1:]):
        del lines[0]
    if _has_offsets(lines):
        return _with_offsets(lines, source)
    groups = [group for number, line in lines for group in _plain_groups(line, number, source)]
    return _both_orders(groups)


def _has_offsets(lines: _Lines) -> bool:
    """The first word is an offset if a colon follows it, or if the words after it have another width."""
    row = _ROW.fullmatch(lines[0][1]) if lines else None
    if not row or not row[3]:
        return False
    following = row[3].split()[0]
    if row[2]:
        return ":" not in following
    if not _HEX.fullmatch(following) or lines[0][1].startswith("0x"):
        return False
    return not int(row[1], 16) or (len(following) != len(row[1]) and len(row[3].split()) > 1)


def _both_orders(groups: list[bytes]) -> list[bytes]:
    forward = b"".join(groups)
    return [forward, b"".join(g[::-1] for g in groups)] if groups and len(groups[0]) in (2, 4) else [forward]


def _plain_groups(line: str, number: int, source: str) -> Iterator[bytes]:
    if line == "*":
        raise InputError(f"{source}: line {number}: * hides lines, and no offsets say how many; dump with -v")
    line = _DECLARATION.sub("", re.split(r"#|//|/\*", line)[0])
    for word in filter(None, _SEPARATORS.split(line)):
        digits = word.removeprefix("0x").removeprefix("\\x")
        digits = digits.zfill(2) if digits and digits != word else digits
        if not _HEX.fullmatch(digits) or len(digits) % 2:
            raise _not_hex(source, number, word)
        yield bytes.fromhex(digits)


def _not_hex(source: str, number: int, word: str) -> InputError:
    return InputError(
        f'{source}: line {number}: "{word[:20]}" is not bytes in hex; give raw bytes or a hex dump'
    )


def _with_offsets(lines: _Lines, source: str) -> list[bytes]:
    rows: list[_Row] = []
    colon = octal = False
    for number, line in lines:
        if line == "*":
            rows[-1] = rows[-1]._replace(repeats=True)
            continue
        row = _ROW.fullmatch(line)
        if not row:
            raise _not_hex(source, number, line)
        words = _data_words(row[3], bool(row[2]))
        if colon and rows[0].groups and len(rows[0].groups[0]) == 4:
            # `xxd -e` sets a short last word off to the right.
            words = line[row.end(2) :][: 9 * len(rows[0].groups)].split()
        if not rows:
            # Without -t, od writes octal: three digits for a byte, or six for a word.
            colon, octal = bool(row[2]), not row[2] and bool(words) and len(words[0]) in (3, 6)
        rows.append(_Row(number, row[1], [_group(word, octal, number, source) for word in words], False))
    groups, size = _lay_out(rows, source)
    readings = [reading[:size] for reading in _both_orders(groups)]
    return readings if colon else readings[::-1]


def _data_words(rest: str, colon: bool) -> list[str]:
    """Leaves out the column of characters, which may itself look like hex."""
    if colon:
        in_halves = re.match(r"(\w\w ){8} \w\w( \w\w)+(?=  |$)", rest)
        return (in_halves[0] if in_halves else rest.split("  ")[0]).split()
    words = re.split(r"[|>]|(?<=\b\w\w)   ", rest)[0].split()
    # Format-Hex has 16 bytes in a row, and sets the characters off by as little as one space.
    return (
        words[:16] if any(len(word) != len(words[0]) or not _HEX.fullmatch(word) for word in words) else words
    )


def _group(word: str, octal: bool, number: int, source: str) -> bytes:
    try:
        return int(word, 8).to_bytes(len(word) // 3) if octal else bytes.fromhex(word)
    except (ValueError, OverflowError):
        raise _not_hex(source, number, word) from None


def _lay_out(rows: list[_Row], source: str) -> tuple[list[bytes], int]:
    """Checks the offsets, in whichever base fits, so that a lost line is not taken for lost bytes."""
    misfits = []
    for base in (16, 8, 10):
        groups, size, misfit = _follow_offsets(rows, base)
        if not misfit:
            return groups, size
        misfits.append(misfit)
    raise InputError(
        f"{source}: line {max(misfits)}: its offset does not follow from the line before; "
        "a line is missing or damaged, so make the dump again"
    )


def _follow_offsets(rows: list[_Row], base: int) -> tuple[list[bytes], int, int]:
    """The groups, their size without padding, and the number of the line that does not fit, or 0."""
    groups: list[bytes] = []
    total = 0
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        size = sum(map(len, row.groups))
        try:
            span = int(following.offset, base) - int(row.offset, base) if following else size
        except ValueError:
            span = -1
        copies = span // size if row.repeats and size and not span % size else 1
        # The last word is filled up with zeros, and the closing offset tells.
        padding = len(row.groups[-1]) - 1 if row.groups and following and not following.groups else 0
        if not (copies > 0 and 0 <= size * copies - span <= padding and total + span <= _MAX_BYTES):
            return [], 0, (following or row).number
        groups += row.groups * copies
        total += span
    return groups, total, 0

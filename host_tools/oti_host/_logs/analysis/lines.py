"""Sorts one file's lines into records, which have a good checksum, and all the rest."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from zlib import crc32

from oti_host._formats.logline import MAX_LINE_LENGTH
from oti_host._logs.analysis.batch import ZEROS, Block, read_batch
from oti_host._logs.analysis.records import Records
from oti_host._logs.analysis.sources import Reader
from oti_host._logs.analysis.stamps import STAMP

# As a `Block`, with a plain tuple for each `Row`.
_Rows = dict[tuple[bytes, bytes], list[tuple[int, int, int, bytes, bytes, int]]]

MAX_RANGES = 1000
PROBLEMS = {
    "noise": "noise",
    "damaged": "damaged",
    "cut_off": "cut off",
    "other_version": "in another log format",
    "other_text": "other text",
}
_MAX_TRACEBACK_LINES = 40
_BATCH_LINES = 256
_RECORD = re.compile(rb"(OTI1 ([!-~]+) (\d{1,10}) (\d{1,10}) (\d{1,10}) ([ -)+-~]+)) \*([0-9A-Fa-f]{8})")
_PIECE_OF_RECORD = re.compile(rb"OTI\d|^OTI?$|\*[0-9A-F]{8}$|\w=\w+ \w+=")
_OTHER_VERSION = re.compile(rb"(OTI(?!1 )\d+ [ -~]*) \*([0-9A-F]{8})")
_UNPRINTABLE = re.compile(rb"[^\t -~]")
_EXPECTED = re.compile(
    rb"#|=~=~=|MicroPython |Type \"help\(\)\"|MPY: |>>>|OTI maintenance mode|OTI MAINTENANCE"
    rb"|Connected to MicroPython|Use Ctrl-|Script (started|done)|--- "
)


@dataclass
class Problem:
    """Lines of one kind that could not be used. All are counted, and the first MAX_RANGES runs listed."""

    count: int = 0
    ranges: list[list[int]] = field(default_factory=list)

    def add(self, line: int) -> None:
        self.count += 1
        if self.ranges and self.ranges[-1][1] >= line - 1:
            self.ranges[-1][1] = line
        elif len(self.ranges) < MAX_RANGES:
            self.ranges.append([line, line])


@dataclass
class LogFile:
    name: str
    lines: int = 0
    records: int = 0
    repeated: int = 0  # records that had been read already
    units: dict[str, int] = field(default_factory=dict)  # how many records of each
    problems: dict[str, Problem] = field(default_factory=dict)


@dataclass
class Traceback:
    line: int
    text: list[str]


class Parser:
    def __init__(self, reader: Reader, file: LogFile) -> None:
        self._reader, self._file = reader, file
        self._stamp_shapes = {b""}
        self._traceback: Traceback | None = None
        self._tracebacks: list[Traceback] = []

    def __iter__(self) -> Iterator[tuple[Block, list[Traceback]]]:
        for lines in self._reader:
            rows = self._parse(lines)
            self._file.lines += len(lines)
            yield rows, self._tracebacks
            self._tracebacks = []
        if self._traceback:
            yield defaultdict(Records), [self._traceback]

    def _parse(self, lines: list[bytes]) -> Block:
        block: Block = defaultdict(Records)
        for start in range(0, len(lines), _BATCH_LINES):
            batch, first = lines[start : start + _BATCH_LINES], self._file.lines + 1 + start
            if not read_batch(batch, first, self._stamp_shapes, block):
                for key, rows in self._one_by_one(batch, first).items():
                    block[key].extend(*zip(*rows, strict=True))
        return block

    def _one_by_one(self, lines: list[bytes], first: int) -> _Rows:
        """Whatever is unusual goes to `_examine`."""
        rows: _Rows = defaultdict(list)
        shapes, zeros, seed = self._stamp_shapes, ZEROS, crc32(b"OTI1 ")
        for number, line in enumerate(lines, first):
            prefix, _, rest = line.partition(b"OTI1 ")
            body, _, check = rest.partition(b" *")
            crc = crc32(body, seed)
            try:
                if int(check, 16) == crc and prefix.translate(zeros) in shapes:
                    unit, boot, sequence, clock, text = body.split(b" ", 4)
                    row = (number, int(sequence), int(clock), text, prefix, crc)
                    rows[unit, boot].append(row)
                    continue
            except ValueError:
                pass
            if line := line.rstrip():
                self._examine(number, line, rows)
        return rows

    def _examine(self, number: int, line: bytes, rows: _Rows) -> None:
        stamp = STAMP.match(line)
        prefix = stamp[0] if stamp else b""
        if len(self._stamp_shapes) < 1000:
            self._stamp_shapes.add(prefix.translate(ZEROS))
        # A restart in the middle of a line leaves a piece of it before a good record.
        rest = b""
        for piece in re.split(rb"(?=OTI1 )", line[len(prefix) :]):
            record = _RECORD.match(piece[:MAX_LINE_LENGTH])
            if record and (crc := crc32(record[1])) == int(record[7], 16):
                row = (number, int(record[4]), int(record[5]), record[6], prefix, crc)
                rows[record[2], record[3]].append(row)
                piece = piece[record.end() :]
            rest += piece
        if rest.strip() and not self._in_traceback(number, rest) and (kind := self._kind(rest.strip())):
            self._file.problems.setdefault(kind, Problem()).add(number)

    def _in_traceback(self, number: int, line: bytes) -> bool:
        text = line[:300].decode(errors="replace").strip()
        traceback = self._traceback
        begins = "Traceback (most recent call last)" in text
        if traceback and (begins or number > traceback.line + len(traceback.text) + 3 or b"OTI1 " in line):
            self._tracebacks.append(traceback)  # it was cut short
            traceback = self._traceback = None
        if begins:
            self._traceback = Traceback(number, ["Traceback (most recent call last):"])
        elif traceback:
            within = text.startswith("File ") or line.startswith(b"   ")
            traceback.text.append("  " * within + text)
            if not within or len(traceback.text) >= _MAX_TRACEBACK_LINES:
                self._tracebacks.append(traceback)
                self._traceback = None
        return begins or traceback is not None

    def _kind(self, text: bytes) -> str:
        """Nothing for what terminals and MicroPython are known to print."""
        if _EXPECTED.match(text) and b"OTI1 " not in text:
            return ""
        other = _OTHER_VERSION.fullmatch(text)
        if other and crc32(other[1]) == int(other[2], 16):
            return "other_version"
        if _PIECE_OF_RECORD.search(text[:MAX_LINE_LENGTH]):
            return "cut_off" if self._reader.unfinished else "damaged"
        return "noise" if _UNPRINTABLE.search(text) else "other_text"


def why_no_record(file: LogFile, reader: Reader, traceback: Traceback | None) -> str:
    """The likely cause and its fix."""
    counts = Counter({kind: problem.count for kind, problem in file.problems.items()})
    if reader.broken_archive:
        return "its gzip data is damaged or cut off; copy the file again"
    if reader.head.startswith((b"PK\x03\x04", b"\xfd7zXZ", b"BZh", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")):
        return "it is an archive; unpack it first (only gzip is read as it is)"
    if traceback:
        return (
            f"the firmware stopped at line {traceback.line} with {traceback.text[-1].strip()}; flash it again"
        )
    if counts["other_version"]:
        return "it has a log format other than 1; update oti"
    if counts["damaged"] + counts["cut_off"] > counts["noise"]:
        return (
            "every record is damaged or cut short; turn off the terminal's line wrap, and do not edit the log"
        )
    if counts["noise"]:
        if file.name.lower().endswith(".bin"):
            return "it holds raw bytes; `oti decode` reads those"
        return "it holds only noise, as from a wrong baud rate; set the terminal to 115200 8N1"
    if counts["other_text"]:
        return "no line has the form `OTI1 ...`; check that this is the console of a unit with OTI firmware"
    but = " but for blank lines, remarks or a banner" * bool(reader.head)
    return f"it is empty{but}; check that the unit was running, and the port"

"""One line of a unit's serial log.

OTI1 <unit> <boot> <sequence> <clock ms> <event> key=value ... *<CRC-32 of all before " *">
"""

import re
import zlib
from dataclasses import dataclass
from urllib.parse import unquote

MAX_LINE_LENGTH = 1024
_VERSION = re.compile(r"OTI([0-9]+) ")
_CHECKED = re.compile(r"([ -~]*) \*([0-9A-Fa-f]{8})")
_BODY = re.compile(r"OTI1 (\S+) ([0-9]+) ([0-9]+) ([0-9]+) (\w+)((?: \w+=\S*)*)")


class LogLineError(ValueError):
    """The line cannot be trusted. The message says why."""


@dataclass(frozen=True)
class LogLine:
    """`unit` and the values of `fields` are unescaped, so they may hold any text."""

    unit: str
    boot: int
    sequence: int
    clock_ms: int
    event: str
    fields: dict[str, str]


def parse_line(line: str) -> LogLine:
    if len(line) > MAX_LINE_LENGTH:
        raise LogLineError(f"the line has more than {MAX_LINE_LENGTH} characters")
    line = line.lstrip("\ufeff").strip()
    version = _VERSION.match(line)
    if not version:
        raise LogLineError("the line does not start with OTI1")
    if version[1] != "1":
        raise LogLineError(f"the line has log format {version[1]}, and this tool reads format 1")
    checked = _CHECKED.fullmatch(line)
    if not checked:
        raise LogLineError("the line is cut short or damaged")
    if zlib.crc32(checked[1].encode()) != int(checked[2], 16):
        raise LogLineError("the checksum does not match")
    body = _BODY.fullmatch(checked[1])
    if not body:
        raise LogLineError("the line is not unit, boot, sequence number, time, event and key=value pairs")
    pairs = (pair.partition("=") for pair in body[6].split())
    fields = {key: unquote(value) for key, _, value in pairs}
    return LogLine(unquote(body[1]), int(body[2]), int(body[3]), int(body[4]), body[5], fields)

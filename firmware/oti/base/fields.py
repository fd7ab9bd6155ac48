"""Reads one line of a unit's configuration."""

from binascii import unhexlify

from oti.base import lines

FORMAT = "OTICFG1"


class Fields:
    """The `key=value` words of one line. Every complaint is a ValueError that holds one word."""

    def __init__(self, line: bytes, section: str) -> None:
        if not lines.is_sealed(line):
            raise ValueError("checksum")
        words = line[:-10].split(b" ")
        if words[:2] != [FORMAT.encode(), section.encode()]:
            raise ValueError("version")
        self._values = {}
        for pair in words[2:]:
            parts = pair.split(b"=")
            self._values[lines.word(parts[0])] = lines.word(b"=".join(parts[1:]))

    def text(self, key: str, default: str = lines.NO_NAME) -> str:
        value = self._values.pop(key, default)
        if value == lines.NO_NAME or len(value) > lines.MAX_LABEL:
            raise ValueError(key)
        return value

    def number(self, key: str, lowest: int, highest: int, default: str = lines.NO_NAME) -> int:
        value = self.text(key, default)
        if not (value.isdigit() and lowest <= int(value) <= highest):
            raise ValueError(key)
        return int(value)

    def oti_id(self, key: str = "id") -> bytes:
        digits = self.text(key).replace(":", "")
        if len(digits) != 12 or digits.strip("0123456789abcdef") or not digits.strip("0"):
            raise ValueError(key)
        return unhexlify(digits)

    def finish(self) -> None:
        for key in self._values:
            raise ValueError(key)

"""A list of short byte strings, one for each unit of a train, that is kept in a few objects.

MicroPython's garbage collector can hold 64 objects that it has yet to visit. A list or a dict with more
makes it go over the whole heap again, which doubles its time.
"""

_ROW = 16  # in rows, since one large buffer might find no room in a fragmented heap


class Shelf:
    """Each place is empty at first, and holds up to 255 bytes."""

    def __init__(self, places: int) -> None:
        self.sizes = bytearray(places)
        self._rows = [b""] * len(range(0, places, _ROW))

    def __getitem__(self, place: int) -> bytes:
        start = sum(self.sizes[place - place % _ROW : place])
        return self._rows[place // _ROW][start : start + self.sizes[place]]

    def __setitem__(self, place: int, data: bytes) -> None:
        start = sum(self.sizes[place - place % _ROW : place])
        row = self._rows[place // _ROW]
        self._rows[place // _ROW] = row[:start] + data + row[start + self.sizes[place] :]
        self.sizes[place] = len(data)

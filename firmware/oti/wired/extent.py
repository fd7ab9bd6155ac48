"""What a mission knows of the train's extent on one side of the master. It forgets nothing."""

from oti.base.ticks import MASK

_UNBOUNDED = 256  # more than any frame can count


class Extent:
    """The side has from `fewest` to `most` units. News that does not fit is a split or a join."""

    def __init__(self) -> None:
        self.fewest, self.most = 0, _UNBOUNDED
        self._digest: int | None = None  # of the units, once they are inaugurated
        self._ended_at: int | None = None  # the end has been the end since then, at least

    def reaches(self, count: int) -> bool:
        """That many units are there, at least. Return whether that fits."""
        if count > self.most:
            return False
        self.fewest = max(self.fewest, count)
        return True

    def ends(self, count: int, since: int) -> bool:
        """The last of that many units has been the end `since` then. Return whether that fits."""
        if not self.fewest <= count <= self.most:
            return False
        self.fewest = self.most = count
        if self._ended_at is None:
            self._ended_at = since
        return True

    def inaugurate(self, count: int, digest: int) -> None:
        self.fewest = self.most = count
        self._digest = digest

    def has_units(self, digest: int) -> bool:
        return self._digest is None or digest == self._digest

    def unchanged_for(self, now: int, age_ms: int) -> bool:
        """Whether the end was the end that long ago. If so, nothing has been lost there since."""
        return self._ended_at is not None and (now - self._ended_at) & MASK >= age_ms

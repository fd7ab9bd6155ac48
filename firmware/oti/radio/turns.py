"""When the head may poll. A transparent modem cannot sense a carrier, but it does hear other trains.

A head that hears another train's poll waits for that train's answer, so two trains fall into step, one
after the other. Polls that start too close together to hear each other collide; each head then waits for
a time of its own, so no two collide for ever.
"""

from oti.base.ticks import MASK

CYCLE_MS = 1000
RETRY_MS = 600  # an exchange has ended by then; no two polls are closer
BACK_OFF_MS = 640
YIELD_MS = 400  # from hearing a poll to having heard its answer
MAX_YIELD_MS = 1000  # a channel that is never free does not silence the head


class Turns:
    def __init__(self, now: int) -> None:
        self._polled_at = now
        self._pause_ms = self._busy_ms = 0  # both count from the poll
        self._answered = True

    def wait_ms(self, now: int) -> int:
        """The time until the next poll; 0 if it is due."""
        due_ms = min(max(self._pause_ms, self._busy_ms), self._pause_ms + MAX_YIELD_MS)
        return max(0, due_ms - self._age_ms(now))

    def polled(self, now: int, chance: int) -> None:
        """`chance` is a random byte."""
        self._polled_at, self._busy_ms, self._answered = now, 0, False
        self._pause_ms = RETRY_MS + BACK_OFF_MS * chance // 256

    def answered(self) -> None:
        self._pause_ms, self._answered = CYCLE_MS, True

    def heard_poll(self, now: int) -> None:
        self._busy_ms = self._age_ms(now) + YIELD_MS

    def heard_answer(self, now: int) -> None:
        """Another train's exchange has ended, which is the best time to try again."""
        self._busy_ms = 0
        if not self._answered and self._age_ms(now) >= RETRY_MS:
            self._pause_ms = RETRY_MS

    def _age_ms(self, now: int) -> int:
        return (now - self._polled_at) & MASK

"""A scenario's own expectations."""

from collections.abc import Iterator, Sequence
from typing import Any

from oti_host._bench.judge.verdict import Expectation
from oti_host._evc.emulator import Evc, Reading, TrainData
from oti_host._scenario.model import Expect

# What an EVC holds before its first change.
_TELEGRAM = {"integrity": "no_signal", "length_state": "unavailable", "length_m": None, "sil": None}
_TRAIN_DATA = {"q_integrity": 0, "length_mismatch": False}


def check(expect: Expect, evc: Evc) -> Expectation:
    wanted, failures = [], []
    for initial, changes in ((_TELEGRAM, evc.changes), (_TRAIN_DATA, evc.train_data_changes)):
        for key in initial:
            value = getattr(expect, key)
            if value is not None:
                allowed = value if isinstance(value, tuple) else (value,)
                wanted.append(f"{key} {' or '.join(map(_show, allowed))}")
                failures += [
                    (t_ms, f"expected {wanted[-1]}, but it was {_show(held)} at {t_ms / 1000:.3f} s")
                    for t_ms, held in _held(expect, key, initial[key], changes)
                    if held not in allowed
                ]
    if not failures:
        return Expectation(expect, True, ", ".join(wanted))
    t_ms, text = min(failures, key=lambda failure: failure[0])
    return Expectation(expect, False, text, t_ms)


def _held(
    expect: Expect, key: str, value: Any, changes: Sequence[Reading | TrainData]
) -> Iterator[tuple[int, Any]]:
    """The value at the span's start, and each change within it. A change at its very end is outside."""
    for change in changes:
        if change.t_ms <= expect.from_ms:
            value = getattr(change, key)
    yield expect.from_ms, value
    yield from ((c.t_ms, getattr(c, key)) for c in changes if expect.from_ms < c.t_ms < expect.to_ms)


def _show(value: Any) -> str:
    return str(value).lower()

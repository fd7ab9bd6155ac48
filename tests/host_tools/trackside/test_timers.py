import pytest

from oti_host._trackside.timers import Timers


def test_timers_expire_in_order_and_at_their_own_time():
    timers = Timers()
    for key, duration_ms in {"b": 20, "a": 20, "stopped": 5, "restarted": 5, "endless": None}.items():
        timers.start(key, duration_ms)
    timers.stop("stopped")
    timers.start("restarted", 30)
    seen = []
    for key in timers.advance(30):
        seen.append((key, timers.now_ms))
        if key == "b":
            timers.start("chained", 1)
    assert seen == [("b", 20), ("a", 20), ("chained", 21), ("restarted", 30)]
    assert timers.running("endless")
    assert not timers.running("a")
    with pytest.raises(ValueError, match="cannot go back"):
        list(timers.advance(29))

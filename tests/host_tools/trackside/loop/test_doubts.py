"""What the monitor concludes from a train's messages alone."""

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.loop.channel import Uplink
from oti_host._trackside.loop.doubts import Doubts
from oti_host._trackside.loop.journal import Report
from oti_host._trackside.report import PositionReport


def hear(doubts, t_ms, q_integrity=Q.NO_INFORMATION, session=1, length_m=None):
    fields = PositionReport(t_train=0, nid_engine=1, q_integrity=q_integrity)
    doubts.hear(Uplink(session, b"", length_m=length_m), Report(t_ms, "A.1", b"", fields, None))
    return doubts.about("A.1")


@pytest.mark.parametrize(
    ("t_ms", "keys", "doubt"),
    [
        (8000, {"length_m": 80}, ""),
        (8001, {}, "is overdue with its confirmation"),
        (1000, {"q_integrity": Q.LOST}, "has reported a loss of integrity"),
        (1000, {"length_m": 40}, "has not confirmed its new length"),
        (1000, {"session": 2}, "has not confirmed its integrity"),
    ],
)
def test_a_doubt_lasts_until_the_next_confirmation(t_ms, keys, doubt):
    doubts, session = Doubts(8), keys.get("session", 1)
    assert hear(doubts, 0, Q.EXTERNAL, length_m=80) == ""
    assert hear(doubts, t_ms, **keys) == hear(doubts, t_ms, session=session) == doubt
    assert hear(doubts, t_ms, Q.EXTERNAL, session) == ""

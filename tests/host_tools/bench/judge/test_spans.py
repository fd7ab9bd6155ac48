from hypothesis import given, settings
from hypothesis import strategies as st

from oti_host._bench.judge.spans import FOREVER, Spans

TIMES = range(40)
some_spans = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=5).map(Spans)


def points(spans):
    return {t for t in TIMES if spans.around(t)}


@settings(derandomize=True, deadline=None)
@given(some_spans, some_spans, st.integers(0, 8))
def test_spans_behave_as_sets_of_times(a, b, n):
    in_a, in_b = {t for start, end in a for t in range(start, end)}, points(b)
    assert (points(a & b), points(a | b), points(a - b)) == (in_a & in_b, in_a | in_b, in_a - in_b)
    assert points(a.held_for(n)) == {t for t in TIMES if in_a.issuperset(range(t - n, t + 1))}
    assert points(a.lingering(n)) == {t for t in TIMES if in_a.intersection(range(t - n, t + 1))}
    assert a.first(n) == min((t for t in in_a if t >= n), default=FOREVER)
    assert a.covers(n, n + 3) == in_a.issuperset(range(n, n + 3))

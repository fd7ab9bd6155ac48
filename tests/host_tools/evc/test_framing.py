from hypothesis import given, settings
from hypothesis import strategies as st

from oti_host._evc.framing import MAX_FRAME_SIZE, Deframer, frame

seeded = settings(derandomize=True, deadline=None, max_examples=60)
packets = st.lists(st.tuples(st.integers(0, 255), st.binary(max_size=60)), max_size=5)


def test_a_frame_is_cobs_and_a_zero():
    assert frame(2, b"\x11\x00\x22") == b"\x03\x02\x11\x02\x22\x00"


@seeded
@given(packets, st.integers(1, 70))
def test_packets_come_through_in_any_chunks(sent, size):
    stream = b"".join(frame(*packet) for packet in sent)
    deframer = Deframer()
    assert [
        got for at in range(0, len(stream), size) for got in deframer.feed(stream[at : at + size])
    ] == sent


@seeded
@given(st.binary(max_size=600))
def test_noise_costs_at_most_the_frame_that_it_touches(noise):
    assert Deframer().feed(noise + frame(2, b"first") + frame(3, b"second"))[-1] == (3, b"second")


def test_a_frame_without_end_is_not_kept():
    deframer = Deframer()
    for _ in range(100):
        assert deframer.feed(b"\x01" * 1000) == []
    assert len(deframer._pending) <= MAX_FRAME_SIZE + 1
    assert deframer.feed(b"\0" + b"\x09bad\0" + frame(2, b"ok")) == [(2, b"ok")]
    assert deframer.rejected == 2

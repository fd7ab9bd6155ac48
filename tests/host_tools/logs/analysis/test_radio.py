"""Radio trains: what the findings say beyond the cause and the place."""

from functools import cache

from support.logs import findings, lines_of, recording_of, result_of, texts, written

TAIL_ID = "02:00:00:00:00:02"
HEAD, TAIL = (f"settings radio={role} tail={TAIL_ID}" for role in ("head", "tail"))


@cache
def result(name):
    return result_of(*lines_of(recording_of(name)).values())


def test_a_split_names_the_tail_the_signs_and_the_distance():
    (lost,) = findings(result("radio_split"), "lost")
    assert 600 <= lost["distance_m"] <= 620
    assert f"speed and brake pipe; the tail Last.1 is {lost['distance_m']} m behind" in lost["text"]


def test_running_its_own_length_is_no_warning():
    first = findings(result("radio_tunnel"), "unknown")[0]
    assert (first["severity"], first["cause"], first["also"]) == ("info", "no_path", [])


def test_a_tunnel_shows_at_both_ends_and_a_jump_has_its_size():
    head, tail, jump = findings(result("radio_tunnel"), "gnss")
    assert "as in a tunnel" in tail["text"]
    assert abs(tail["t_ms"] - head["t_ms"] - 12_000) <= 1500  # 200 m at 60 km/h
    assert abs(jump["by_m"] - 80) <= 3


def test_the_link_is_counted_at_each_end_of_each_train():
    ends = {end["unit"]: end for end in result("radio_split")["radio"]}
    assert [ends[unit]["peer"] for unit in ("Loco.1", "Last.1", "OtherHead.1")] == [
        "Last.1",
        "Loco.1",
        "OtherTail.1",
    ]
    assert ends["Loco.1"]["foreign"] > 200
    assert ends["Loco.1"]["unanswered_rate"] < 0.05 < result("radio_replay")["radio"][0]["unanswered_rate"]
    assert ends["Loco.1"]["peak_bit_s"] == 13 * 8
    assert "foreign_frames" not in [each["cause"] for each in findings(result("radio_split"), "radio")]


def test_a_poll_that_is_answered_again_ties_nothing():
    head = written(
        [(0, HEAD), (5400, "sync poll=0000000008 round_ms=400"), (9400, "sync poll=0000000010 round_ms=400")]
    )
    polls = [(3200, "sync poll=0000000008"), (7200, "sync poll=0000000010"), (99_000, "sync poll=0000000008")]
    units = result_of(head, written([(0, TAIL), *polls], "T.1"))["units"]
    assert units["T.1"]["boots"][0]["from_ms"] - units["A.1"]["boots"][0]["from_ms"] == 2000


def test_a_broken_pipe_sensor_is_a_fault_of_the_tail():
    log = written([(0, TAIL), (1000, "pipe_sensor state=open"), (4000, "pipe_sensor state=ok")], "T.1")
    assert texts(result_of(log), "pipe_sensor") == [
        "The brake pipe sensor of T.1 gives no current, as with a broken wire, for 3.0 s"
    ]

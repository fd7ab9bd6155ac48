"""One slave between two neighbours, against the rules in docs/reference/ocn-protocol.md."""

import struct

import pytest

from support.rig import (
    ANSWER,
    CHALLENGE,
    CLOSED,
    HELLO,
    IDENTIFY,
    OPEN,
    RECORD,
    REPORT,
    Rig,
    config,
    digest,
    encode,
    oti_id,
    record,
)

NONCE = b"nonce!"
OTI_I, OTI_L, EVIDENCE, DOUBT, TO_HEAD = 1, 2, 4, 8, 16
INAUGURATED = 32
OUTWARD, GOES_ON = 4, 8
both_ways = pytest.mark.parametrize("inner", range(2))


def slave(inner=0, trunk=False, run_ms=400, **keys):
    """The master is beyond port `inner`. Unit 2 is on that side, and unit 3 beyond a trunk unit."""
    contacts = [CLOSED if trunk or port == inner else OPEN for port in range(2)]
    rig = Rig(config(**keys), contacts)
    rig.attach(inner)
    if trunk:
        rig.attach(1 - inner, 3, "C.1")
    return rig.run(run_ms)


def own_record(inner=0, trunk=False, **keys):
    faces = (2, 3 if trunk else None)
    return record(1, faces[::-1] if inner else faces, "A", **{"length_mm": 20_000, **keys})


def sent_on(rig, port, kind, body):
    """What the unit sends at once when it gets that frame: the port, kind and body of each."""
    before = [len(each) for each in rig.sent]
    rig.neighbours[port].send(kind, body)
    assert not rig.unit.crash
    new = [(to, each) for to in range(2) for each in rig.sent[to][before[to] :]]
    return [(to, each.kind, each.body) for to, each in new if each.kind != HELLO]


def challenge(position=5, flags=0, look_back=0, nonce=NONCE):
    return struct.pack(">6sBBH", nonce, position, flags, look_back)


def answer(position=5, flags=0, total=0):
    return struct.pack(">6sBBI", NONCE, position, flags, total)


def report(cause, where=0, peer="", position=5):
    return struct.pack(">6sBBB6s", NONCE, position, cause, where, oti_id(1)) + f"A.1 {peer}".encode()


def identify(position, *wanted):
    return struct.pack(">6sB", NONCE, position) + sum(1 << each for each in wanted).to_bytes(16, "little")


@both_ways
@pytest.mark.parametrize(("flags", "role"), [(0, "tail"), (TO_HEAD, "head"), (OTI_L | 32, "tail")])
def test_an_end_answers_with_its_digest(inner, flags, role):
    rig = slave(inner)
    wanted = answer(127, flags & OTI_L, digest(own_record(inner)))
    if not flags & INAUGURATED:
        wanted += (22).to_bytes(2)  # free since 43 ms
    assert sent_on(rig, inner, CHALLENGE, challenge(127, flags)) == [(inner, ANSWER, wanted)]
    assert rig.events("role") == [{"role": role, "position": "127"}]


def test_no_end_answers_once_a_blocking_cause_has_been_reported():
    rig = slave()
    for flags in (OTI_I, EVIDENCE, DOUBT):
        assert sent_on(rig, 0, CHALLENGE, challenge(flags=flags)) == []


@both_ways
def test_a_trunk_unit_passes_challenges_out_and_replies_in(inner):
    rig, outer = slave(inner, trunk=True), 1 - inner
    assert sent_on(rig, outer, ANSWER, answer()) == []
    assert sent_on(rig, inner, CHALLENGE, challenge(5, 16, 9)) == [(outer, CHALLENGE, challenge(6, 16, 9))]
    total = 0x155 ^ digest(own_record(inner, True))
    assert sent_on(rig, outer, ANSWER, answer(9, OTI_L, 0x155)) == [(inner, ANSWER, answer(9, OTI_L, total))]
    for kind, body in ((REPORT, report(7)), (RECORD, NONCE + b"\6\0")):
        assert sent_on(rig, outer, kind, body) == [(inner, kind, body)]
    assert sent_on(rig, inner, ANSWER, answer()) == []
    assert rig.events("role") == [{"role": "trunk", "position": "5"}]


def test_nothing_is_passed_to_a_link_that_is_down():
    rig = slave(trunk=True)
    sent_on(rig, 0, CHALLENGE, challenge())
    rig.neighbours[0].alive = False
    assert sent_on(rig.run(400), 1, REPORT, report(7)) == []


@both_ways
def test_a_role_ends_3_s_after_the_last_challenge_from_either_side(inner):
    rig = slave(inner, trunk=True, run_ms=422)  # the unit's cycle has just begun
    sent_on(rig, 1 - inner, CHALLENGE, challenge())
    sent_on(rig.run(200), inner, CHALLENGE, challenge())
    assert len(sent_on(rig.run(3000), 1 - inner, REPORT, report(7))) == 1
    assert len(rig.events("role")) == 1
    assert sent_on(rig.run(100), 1 - inner, REPORT, report(7)) == []
    assert rig.events("role")[1:] == [{"role": "none", "position": "0"}]


def test_the_first_challenge_and_one_in_128_are_logged():
    rig = slave()
    for number in range(5, 260):
        sent_on(rig, 0, CHALLENGE, challenge(nonce=b"\1\2\3\0" + number.to_bytes(2)))
    assert rig.events("sync") == [{"nonce": f"01020300{each:04x}", "position": "5"} for each in (5, 128, 256)]


@both_ways
def test_a_silent_link_is_reported_unless_a_nearer_unit_has_raised_a_doubt(inner):
    rig = slave(inner, trunk=True)
    rig.neighbours[1 - inner].alive = False
    rig.run(400)
    assert sent_on(rig, inner, CHALLENGE, challenge()) == [
        (inner, REPORT, report(5, 2 - inner + OUTWARD + GOES_ON, "C.1"))
    ]
    assert sent_on(rig, inner, CHALLENGE, challenge(flags=DOUBT)) == []


@pytest.mark.parametrize(("levels", "cause"), [(0b00, 7), (OPEN, 6)])
def test_a_unit_in_doubt_says_so_both_ways_and_passes_no_answer(levels, cause):
    rig = slave(trunk=True)
    rig.set_contacts(0, levels)
    assert sent_on(rig.run(20), 0, CHALLENGE, challenge(flags=TO_HEAD)) == [
        (0, REPORT, report(cause, 1 + GOES_ON, "B.1")),
        (1, CHALLENGE, challenge(6, TO_HEAD | DOUBT)),
    ]
    assert sent_on(rig, 1, ANSWER, answer()) == []


@pytest.mark.parametrize(
    ("cause", "frame"),
    [
        (10, lambda rig: encode(HELLO, oti_id(1), 1, bytes(9))),
        (11, lambda rig: rig.sent[1][-1].wire),
        (12, lambda rig: encode(HELLO, oti_id(3), 1, bytes(9), version=2)),
    ],
)
def test_what_a_free_port_hears_is_reported_by_its_code(cause, frame):
    rig = slave()
    rig.feed(1, frame(rig))
    assert sent_on(rig, 0, CHALLENGE, challenge()) == [(0, REPORT, report(cause, 2 + OUTWARD))]


@pytest.mark.parametrize(("keys", "until_ms"), [({}, 342), ({"evc_cycle_ms": 150}, 472)])
def test_a_unit_is_starting_until_it_could_have_heard_its_neighbours_and_its_evc(keys, until_ms):
    rig = slave(trunk=True, run_ms=until_ms - 1, **keys)  # the power-on test takes 22 ms
    assert sent_on(rig, 0, CHALLENGE, challenge())[0] == (0, REPORT, report(0, GOES_ON))
    assert sent_on(rig.run(1), 0, CHALLENGE, challenge()) == [(1, CHALLENGE, challenge(6))]


def test_a_broken_oti_l_is_reported_and_marks_the_answers_that_pass():
    rig = slave(trunk=True, sil=9)
    assert sent_on(rig, 0, CHALLENGE, challenge()) == [
        (0, REPORT, report(4, GOES_ON)),
        (1, CHALLENGE, challenge(6, OTI_L)),
    ]
    total = digest(own_record(trunk=True, length_mm=0, sil=0))
    assert sent_on(rig, 1, ANSWER, answer()) == [(0, ANSWER, answer(5, OTI_L, total))]


def test_a_broken_oti_i_is_reported_and_passes_no_answer():
    rig = slave(trunk=True)
    rig.stuck_low = 0b0010
    assert sent_on(rig.run(300), 0, CHALLENGE, challenge()) == [
        *((0, REPORT, report(3, GOES_ON)), (1, CHALLENGE, challenge(6, OTI_I)))
    ]
    assert sent_on(rig, 1, ANSWER, answer()) == []


def test_a_second_master_says_so_and_passes_nothing_until_its_desk_closes():
    rig = slave(trunk=True).open_desk()
    assert sent_on(rig, 0, CHALLENGE, challenge()) == [(0, REPORT, report(8, GOES_ON))]
    assert sent_on(rig, 0, IDENTIFY, identify(5, 5)) == []
    rig.evc.close_desk(0)
    assert sent_on(rig.run(100), 0, CHALLENGE, challenge()) == [(1, CHALLENGE, challenge(6))]


def test_the_129th_unit_says_so_and_passes_nothing():
    rig = slave(trunk=True, sil=9)
    assert sent_on(rig, 0, CHALLENGE, challenge(127))[0] == (0, REPORT, report(4, GOES_ON, position=127))
    for rig, where in ((slave(), 0), (slave(trunk=True), GOES_ON)):
        assert sent_on(rig, 0, CHALLENGE, challenge(128)) == [(0, REPORT, report(9, where, position=128))]
        assert sent_on(rig, 0, IDENTIFY, identify(128, 127)) == []


def test_a_split_is_reported_to_a_master_that_looks_back_far_enough():
    rig = slave(trunk=True)
    rig.neighbours[1].alive = False
    rig.run(10).set_contacts(1, OPEN)
    rig.run(640)
    assert [kind for _, kind, _ in sent_on(rig, 0, CHALLENGE, challenge(look_back=40))] == [ANSWER]
    assert sent_on(rig, 0, CHALLENGE, challenge(look_back=41)) == [(0, REPORT, report(1, 2 + OUTWARD, "C.1"))]


def test_a_join_on_the_masters_side_is_reported_too():
    rig = Rig().run(400)
    rig.attach(0)
    rig.set_contacts(0, CLOSED)
    assert sent_on(rig.run(200), 0, CHALLENGE, challenge(look_back=99)) == [(0, REPORT, report(2, 1))]


@both_ways
def test_a_unit_sends_its_record_only_if_its_position_is_wanted(inner):
    rig, others = slave(inner, trunk=True), set(range(128))
    for position in (1, 8, 13, 127):
        passed_on = (1 - inner, IDENTIFY, identify(position + 1, position))
        own = (inner, RECORD, NONCE + bytes((position, inner)) + own_record(inner, True))
        assert set(sent_on(rig, inner, IDENTIFY, identify(position, position))) == {passed_on, own}
        assert len(sent_on(rig, inner, IDENTIFY, identify(position, *others - {position}))) == 1
    assert sent_on(slave(inner), inner, IDENTIFY, identify(5, 6)) == []


def test_a_frame_of_an_unknown_kind_does_not_hide_the_next():
    rig = slave()
    master = rig.neighbours[0]
    rig.feed(0, master.frame(15, b"") + master.frame(CHALLENGE, challenge()))
    assert rig.sent[0][-1].kind == ANSWER


def test_a_neighbour_that_has_gone_leaves_the_record():
    rig = slave(trunk=True)
    rig.neighbours[1].alive = False
    assert sent_on(rig.run(400), 0, IDENTIFY, identify(5, 5)) == [(0, RECORD, NONCE + b"\5\0" + own_record())]


def test_a_port_inside_a_consist_has_no_contacts():
    rig = Rig(config(units=2, end=2), (0b00, OPEN))
    rig.attach(0)
    assert [kind for _, kind, _ in sent_on(rig.run(400), 0, CHALLENGE, challenge())] == [ANSWER]


def test_old_evidence_does_not_come_back_when_the_clock_has_gone_round():
    rig = slave(trunk=True)
    rig.neighbours[1].alive = False
    rig.set_contacts(1, OPEN)
    rig.run(400).evc_talks = False
    for _ in range(2):
        rig.t_ms += 2**29
        rig.run(100)
    assert [kind for _, kind, _ in sent_on(rig, 0, CHALLENGE, challenge(look_back=65_535))] == [ANSWER]


@pytest.mark.parametrize(("before_cycle_ms", "roles"), [(100, 1), (1, 2)])
def test_a_role_ends_at_the_first_cycle_after_3000_ms(before_cycle_ms, roles):
    rig = slave(run_ms=522 - before_cycle_ms)
    sent_on(rig, 0, CHALLENGE, challenge())
    assert len(rig.run(3000 + before_cycle_ms % 100).events("role")) == roles


def test_a_step_1_ms_before_the_end_of_the_start_does_not_end_it():
    rig = slave(trunk=True, run_ms=341)
    rig.set_contacts(1, OPEN)
    assert sent_on(rig, 0, CHALLENGE, challenge())[0] == (0, REPORT, report(0))


def test_an_oti_i_that_is_broken_from_power_on_is_reported():
    rig = Rig(contacts=(CLOSED, OPEN))
    rig.stuck_low = 0b1000
    rig.attach(0)
    assert sent_on(rig.run(400), 0, CHALLENGE, challenge()) == [(0, REPORT, report(3))]


def test_a_report_names_the_second_port_when_that_faces_the_master():
    rig = slave(inner=1)
    rig.set_contacts(1, 0b11)
    assert sent_on(rig.run(20), 1, CHALLENGE, challenge()) == [(1, REPORT, report(7, 2, "B.1"))]


@pytest.mark.parametrize(("t_ms", "steps"), [(410, 22), (411, 23)])
def test_an_ends_age_is_rounded_down_to_16_ms(t_ms, steps):
    [(_, _, body)] = sent_on(slave(run_ms=t_ms), 0, CHALLENGE, challenge())
    assert body[12:] == steps.to_bytes(2)


def test_an_ends_age_stops_at_its_greatest_value_while_the_clock_goes_round():
    rig = slave()
    rig.evc_talks = False
    for _ in range(2):
        rig.t_ms += 2**29
        rig.run(100)
    assert sent_on(rig, 0, CHALLENGE, challenge())[0][2][12:] == b"\xff\xff"


def test_a_trunk_unit_passes_an_ends_age_on():
    rig = slave(trunk=True)
    sent_on(rig, 0, CHALLENGE, challenge())
    assert sent_on(rig, 1, ANSWER, answer() + b"\1\2")[0][2][12:] == b"\1\2"


def goes_on(rig, **keys):
    [where] = [body[8] for _, kind, body in sent_on(rig, 0, CHALLENGE, challenge(**keys)) if kind == REPORT]
    return bool(where & GOES_ON)


def test_a_closed_loop_says_that_the_train_goes_on_until_its_first_edge():
    rig = Rig(config(loop=True), (CLOSED, OPEN))
    rig.loops = [True, True]
    rig.attach(0)
    assert sent_on(rig.run(400), 0, CHALLENGE, challenge()) == [
        (0, REPORT, report(13, 2 + OUTWARD + GOES_ON))
    ]
    rig.set_loop(1, False)
    assert not goes_on(rig)


@pytest.mark.parametrize(("age_ms", "said"), [(31, True), (32, False)])
def test_a_neighbour_at_an_open_coupler_counts_if_it_was_heard_in_this_mission(age_ms, said):
    rig = slave(trunk=True)
    rig.set_contacts(1, OPEN)
    rig.neighbours[1].alive = False
    rig.neighbours[1].hello()
    assert goes_on(rig.run(age_ms), look_back=2) == said


@pytest.mark.parametrize(
    ("loop", "flags", "age_ms", "said"),
    [(False, 0, 31, True), (False, 0, 32, False), (True, 0, 0, False), (False, INAUGURATED, 0, False)],
)
def test_a_stranger_counts_as_a_vehicle_only_where_nothing_says_otherwise(loop, flags, age_ms, said):
    rig = slave(loop=loop)
    rig.feed(1, encode(CHALLENGE, oti_id(9), 1, challenge()))
    assert goes_on(rig.run(age_ms), flags=flags, look_back=2) == said

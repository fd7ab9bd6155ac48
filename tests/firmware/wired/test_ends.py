"""What makes an end of the train: the loop, trust in the signs, and silence."""

from itertools import permutations

import pytest

from oti.base.store import Store
from support.rig import CHALLENGE, CLOSED, OPEN, REPORT, Rig, config, confirmed_pair, record

ALONE, PAIR = ("confirmed", 20), ("confirmed", 50)
NOTHING, LOST = ("unknown", "unavailable"), ("lost", "unavailable")
both_ports = pytest.mark.parametrize("port", range(2))


def alone(loop=True):
    rig = Rig(config(loop=loop)).run(400).open_desk()
    assert rig.seen == ALONE
    return rig


def coupled(port=1, contacts=CLOSED, loop=True, has_loop=True):
    """At 402 ms: a sign that moves now has settled exactly when the unit's next cycle begins."""
    rig = Rig(config(loop=True))
    rig.contacts[port], rig.loops[port] = contacts, loop
    wagon = rig.attach(port)
    wagon.chain, wagon.has_loop = [record(2, (1, None))], has_loop
    return rig.run(402)


def part(rig, port, *signs):
    for sign in signs or ("contact", "loop", "link"):
        if sign == "contact":
            rig.set_contacts(port, OPEN)
        elif sign == "loop":
            rig.set_loop(port, False)
        else:
            rig.neighbours[port] = None
    return rig


def trust(rig):
    return [" ".join(fields.values()) for fields in rig.events("trust")]


def reset(rig):
    rig.evc.reset(0)
    return rig.run(500)


@both_ports
def test_a_loop_that_closes_at_an_end_is_a_join_after_the_debounce_time(port):
    rig = alone()
    rig.log.clear()
    rig.set_loop(port, True)
    assert (rig.run(19).unit.pins, rig.events("loop")) == (0b0101, [])
    assert rig.run(1).unit.pins != 0b0101
    assert rig.events("loop") == [{"port": str(port + 1), "state": "closed"}]
    assert (rig.run(200).seen, rig.why) == (LOST, "join")


def test_a_loop_that_closes_for_less_than_the_debounce_time_is_nothing():
    rig = alone()
    rig.set_loop(1, True)
    rig.run(19).set_loop(1, False)
    assert (rig.run(500).seen, rig.events("evidence")) == (ALONE, [])


def test_a_chattering_loop_makes_no_end_and_is_no_evidence():
    rig = alone()
    for edge in range(20):
        rig.set_loop(1, not edge % 2)
        rig.run(10)
    assert (rig.seen, rig.why) == (("unknown", 20), "loop_at_open_coupler")
    assert rig.run(200).seen == ALONE


def test_the_loops_pins_count_only_where_a_loop_is_configured():
    rig = alone(loop=False)
    rig.loops = [True, True]
    assert (rig.run(1500).seen, rig.events("loop")) == (ALONE, [])


def test_a_port_inside_a_consist_has_no_loop():
    rig = Rig(config(units=2, loop=True))
    rig.loops[1] = True
    assert rig.run(400).events("loop") == [{"port": "1", "state": "open"}]


@both_ports
def test_a_closed_loop_shows_a_sleeping_neighbour_behind_an_open_contact(port):
    rig = Rig(config(loop=True))
    rig.loops[port] = True
    assert rig.run(400).open_desk().seen == NOTHING
    assert rig.events("cause")[-1] == {"why": "loop_at_open_coupler", "unit": "A.1", "port": str(port + 1)}
    rig.set_loop(port, False)
    assert (rig.run(200).seen, rig.why) == (LOST, "split")


def test_a_loop_that_opens_inside_a_linked_train_changes_nothing():
    rig = coupled().open_desk()
    assert part(rig, 1, "loop").run(1000).seen == PAIR


@both_ports
@pytest.mark.parametrize(("closed_ms", "caught_ms"), [(402, 1422), (403, 1522)])
def test_a_contact_that_does_not_close_is_caught_in_the_first_cycle_after_1_s(port, closed_ms, caught_ms):
    rig = Rig(config(loop=True)).run(closed_ms)
    rig.set_loop(port, True)
    assert trust(rig.until(caught_ms - 1)) == []
    assert trust(rig.run(1)) == [f"{port + 1} contact caught_out"]


@both_ports
@pytest.mark.parametrize(("sign", "bit", "later_ms"), [("contact", 1, 0), ("loop", 2, 100)])
@pytest.mark.parametrize(("opened_ms", "caught_ms"), [(402, 5422), (403, 5522)])
def test_a_sign_that_opens_is_caught_in_the_first_cycle_after_5_s(
    port, sign, bit, later_ms, opened_ms, caught_ms
):
    """A loop's only witness is the link, which is heard just after each cycle has begun."""
    rig = part(coupled(port).until(opened_ms), port, sign)
    assert trust(rig.until(caught_ms + later_ms - 1)) == []
    assert trust(rig.run(1)) == [f"{port + 1} {sign} caught_out"]
    assert Store(rig.run(2).flash).distrusted == bit << 2 * port


def test_a_link_that_is_up_only_until_its_timeout_catches_nothing():
    rig = part(coupled(), 1, "contact", "loop").until(5421)
    assert trust(part(rig, 1, "link").run(500)) == []


def test_the_patience_is_1_s_again_once_the_neighbour_has_gone():
    rig = part(coupled(), 1).until(1002)
    rig.set_loop(1, True)
    assert trust(rig.until(2022)) == ["2 contact caught_out"]


def test_short_contradictions_do_not_add_up():
    rig = Rig(config(loop=True)).run(400)
    for closed in (True, False, True, False):
        rig.set_loop(1, closed)
        rig.run(900)
    assert trust(rig) == []


def test_without_a_loop_a_live_neighbour_catches_the_contact_out():
    rig = Rig()
    rig.attach(1)
    assert trust(rig.run(1300)) == ["2 contact caught_out"]


def test_invalid_contacts_are_a_fault_and_not_a_lie():
    assert trust(coupled(contacts=0).run(1500)) == []


@pytest.mark.parametrize(("sign", "keys"), [("contact", {"contacts": OPEN}), ("loop", {"loop": False})])
def test_distrust_outlasts_a_reset_and_a_restart_and_ends_when_the_sign_has_read_closed(sign, keys):
    rig = part(coupled(**keys).run(1200), 1).run(400)
    assert reset(rig.open_desk()).seen == NOTHING
    rig = reset(rig.restarted().run(500))
    assert (rig.seen, rig.events("cause")[-1]["why"]) == (NOTHING, f"{sign}_distrusted")
    assert trust(rig) == [f"2 {sign} still_distrusted"]

    rig.contacts[1], rig.loops[1] = CLOSED, True
    assert trust(rig.run(200))[1:] == [f"2 {sign} trusted"]
    assert reset(part(rig, 1).run(200)).seen == ALONE
    assert trust(rig.restarted().run(100)) == []


def test_a_sign_that_regains_trust_leaves_the_others_distrusted():
    rig = coupled(contacts=OPEN, loop=False).run(1200)
    assert Store(rig.flash).distrusted == 0b1100
    rig.set_contacts(1, CLOSED)
    assert Store(rig.run(30).flash).distrusted == 0b1000


def test_a_distrusted_loop_does_not_keep_a_coupled_train_from_being_confirmed():
    rig = coupled(loop=False).run(1200)
    assert (trust(rig), rig.open_desk().seen) == (["2 loop caught_out"], PAIR)


def test_a_neighbour_without_a_loop_does_not_get_ours_caught():
    rig = coupled(loop=False, has_loop=False).open_desk()
    assert (rig.run(6000).seen, trust(rig)) == (PAIR, [])
    assert reset(part(rig, 1).run(500)).seen == ALONE


@pytest.mark.parametrize("order", list(permutations(("contact", "loop", "link"))), ids="-".join)
def test_a_slow_uncoupling_in_any_order_strands_nothing(order):
    rig = coupled().open_desk()
    for sign in order:
        part(rig, 1, sign).run(2200)
    assert (rig.seen, trust(rig)) == (LOST, [])
    assert reset(rig).seen == ALONE


@pytest.mark.parametrize("loop", [False, True])
@pytest.mark.parametrize("lead_ms", [0, 1, 19, 20, 100, 319])
def test_an_uncoupling_and_a_reset_at_once_confirm_what_is_left(loop, lead_ms):
    rig = coupled().open_desk() if loop else confirmed_pair()[0]
    part(rig.until(1250 - lead_ms - 1), 1).until(1249)  # the EVC's next packet leaves at 1250 ms
    assert reset(rig).run(300).seen == ALONE


def noise(rig, duration_ms):
    for _ in range(duration_ms):
        rig.run(1).feed(1, b"x")
    return rig


@pytest.mark.parametrize("loop", [False, True])
def test_noise_at_an_end_withdraws_confirmed_once_it_has_lasted_and_until_it_ends(loop):
    rig = alone(loop)
    assert noise(rig, 320).unit.pins == 0b0101
    assert (noise(rig, 1).unit.pins, rig.why) == (0b0110, "noise_at_open_coupler")
    assert rig.run(319).unit.pins == 0b0110
    assert rig.run(1).unit.pins == 0b0101


def test_glitches_at_an_end_are_no_neighbour():
    rig = alone()
    rig.log.clear()
    for _ in range(4):
        noise(rig, 100).run(320)
    assert (rig.seen, rig.events("integrity")) == (ALONE, [])


@pytest.mark.parametrize(("loop", "seen"), [(False, LOST), (True, ALONE)])
def test_noise_before_the_first_confirmed_is_a_vehicle_unless_a_loop_says_otherwise(loop, seen):
    rig = noise(Rig(config(loop=loop)), 500)
    rig.evc.open_desk(0)
    assert noise(rig, 400).seen == NOTHING
    assert rig.run(600).seen == seen


@pytest.mark.requirement("D3.5 Fun 43")
def test_the_tail_watches_its_coupler_and_answers_only_while_it_is_the_end():
    rig = coupled(port=0)

    def reply():
        rig.neighbours[0].send(CHALLENGE, b"nonce!\1\x20\0\0")
        frame = rig.sent[0][-1]
        return rig.events("role")[-1]["role"], frame.body[7] if frame.kind == REPORT else "answer"

    replies = []
    for contacts, loop in ((OPEN, False), (0, False), (OPEN, True), (CLOSED, True), (OPEN, False)):
        rig.contacts[1], rig.loops[1] = contacts, loop
        rig.run(150)
        replies.append(reply())
    # A contact fault, a loop at an open coupler, and a silent link.
    assert replies == [("tail", "answer"), ("trunk", 7), ("trunk", 13), ("trunk", 5), ("tail", "answer")]


def test_a_contradiction_that_ends_between_two_cycles_is_timed_anew():
    rig = Rig(config(loop=True))
    for t_ms, closed in ((402, True), (930, False), (960, True)):
        rig.until(t_ms).set_loop(1, closed)
    assert trust(rig.until(2021)) == []
    assert trust(rig.run(1)) == ["2 contact caught_out"]


@pytest.mark.parametrize(("opens_ms", "seen"), [(1249, ALONE), (1250, LOST)])
def test_a_coupler_that_was_closed_at_the_reset_is_part_of_the_mission(opens_ms, seen):
    rig = part(confirmed_pair()[0].until(1200), 1, "link")
    rig.evc.reset(0)  # the EVC's next packet leaves at 1250 ms
    assert part(rig.until(opens_ms), 1, "contact").run(800).seen == seen

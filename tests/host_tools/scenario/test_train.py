from oti_host._scenario.train import Train
from support.stories import at, consist, story

MIXED = [consist("A"), consist("B", reversed=True), consist("W", units=1), consist("N", units=0)]


def after(*events):
    scenario = story(5, *events, consists=MIXED)
    train = Train(scenario)
    for event in scenario.events:
        train.apply(event)
    return train


def contacts(train):
    return {name: train.contacts(name) & 0b1111 for name in train.units}


def loops(train):
    return {name: train.contacts(name) >> 4 for name in train.units}


def parted(train):
    return [link.name for link in train.links if not link.connected]


def test_ports_follow_each_consists_direction_and_an_unequipped_one_has_no_link():
    assert {link.name: link.ends for link in after().links} == {
        "inside A": (("A.1", 1), ("A.2", 0)),
        "after A": (("A.2", 1), ("B.2", 1)),
        "inside B": (("B.2", 0), ("B.1", 1)),
        "after B": (("B.1", 0), ("W.1", 0)),
    }
    assert contacts(after()) == {"A.1": 0b0001, "A.2": 0b1000, "B.2": 0b1000, "B.1": 0b0010, "W.1": 0b1010}


def test_uncoupling_opens_both_contacts_and_parts_the_link():
    train = after(at(1, "uncouple", after="B"))
    assert contacts(train) == {**contacts(after()), "B.1": 0b0001, "W.1": 0b1001}
    assert parted(train) == ["after B"]


def test_a_stuck_contact_does_not_follow_its_joint():
    train = after(at(1, "stick_coupler", consist="B", end=1, reads="closed"), at(2, "uncouple", after="B"))
    assert contacts(train) == {**contacts(after()), "W.1": 0b1001}


def test_a_break_or_a_cut_changes_no_contact():
    train = after(at(1, "break_consist", consist="A"), at(1, "cut_link", after="B"))
    assert (contacts(train), parted(train)) == (contacts(after()), ["inside A", "after B"])


def test_a_cut_cable_stays_cut_through_coupling_and_a_parted_consist_through_repair():
    train = after(
        at(1, "cut_link", after="A"),
        at(1, "uncouple", after="A"),
        at(1, "couple", after="A"),
        at(2, "cut_link", inside="B"),
        at(2, "break_consist", consist="B"),
        at(2, "restore_link", inside="B"),
    )
    assert parted(train) == ["after A", "inside B"]


def test_a_loop_follows_the_cable_to_a_neighbour_that_has_one_and_not_the_contacts():
    whole = {"A.1": 0b00, "A.2": 0b10, "B.2": 0b10, "B.1": 0b01, "W.1": 0b01}
    assert loops(after()) == loops(after(at(1, "stick_coupler", consist="B", end=1, reads="open"))) == whole
    for action in ("uncouple", "cut_link"):
        assert loops(after(at(1, action, after="B"))) == {**whole, "B.1": 0, "W.1": 0}
    assert loops(after(at(1, "stick_loop", consist="A", end=1, reads="closed"))) == {**whole, "A.1": 0b01}
    assert not any(loops(Train(story(5, consists=[consist("A"), consist("B", loop=False)]))).values())

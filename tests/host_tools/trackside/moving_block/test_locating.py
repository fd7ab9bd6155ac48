import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.interface import State
from oti_host._trackside.moving_block import Reaction
from oti_host._trackside.report import Mode
from support.moving_block import LOST, NO_INFORMATION, requirement


@requirement("TrainLoc-1", "TrainLoc-4", "TrainLoc-6", "TrackStatus-5", "TrackStatus-9", "TrainLoc-13")
def test_start_of_mission_step_by_step(rig):
    rig.start(1, 1000)
    assert (rig.location(1), rig.track()) == ((995, 1005), "unknown 995-1005")
    assert rig.alerts() == ["TrainLoc-13"]
    assert rig.length(1, 200)
    assert rig.track() == "unknown 795-1005"
    rig.report(1, 1000, mode=Mode.SB)
    assert rig.track() == "occupied 795-1005"
    assert rig.causes() == ["TrackStatus-5", "TrainLoc-6", "TrackStatus-9"]


@requirement("TrainLoc-7", "TrainLoc-8", "TrackStatus-7")
def test_the_front_follows_every_report_and_the_rear_only_a_confirmation(rig):
    rig.start(1, 1000, 200)
    rig.causes()
    rig.report(1, 1100, NO_INFORMATION)
    assert rig.track() == "occupied 795-1105"
    rig.report(1, 1200)
    assert rig.track() == "occupied 995-1205"
    assert rig.causes() == ["TrainLoc-7", "TrainLoc-7", "TrainLoc-8"]


@requirement("TrainLoc-1")
@pytest.mark.parametrize("mode", [Mode.SL, Mode.NL])
def test_a_cab_that_does_not_lead_is_not_located(rig, mode):
    rig.trackside.start_session(1)
    rig.report(1, 1000, NO_INFORMATION, mode=mode)
    assert (rig.location(1), rig.track(), rig.alerts()) == (None, "", [])


@requirement("TrainLoc-2", "TrainLoc-3", "Reserved-11", "MA-5")
def test_the_dispatcher_sees_what_is_stored(rig):
    rig.trackside.start_session(1, "IC 512")
    rig.length(1, 200)
    rig.wait(3)
    rig.report(1, 1000, speed_kmh=40)
    rig.authorise(1, 2000)
    train = rig.dispatcher.trains()[1]
    assert (train.running_number, train.length_m, train.located_at_ms) == ("IC 512", 200, 3000)
    assert (train.report.v_train, train.integrity_lost) == (8, False)
    assert (train.confirmed_rear_m, train.location) == (rig.place(795), rig.span(795, 1005))
    assert (train.reserved, train.authority.end_m) == (rig.span(1005, 2020), rig.place(2000))


@requirement("TrainLoc-5", "TrackStatus-6", "LevelTrans-2", "TrainLoc-11", "TrackStatus-18")
def test_a_train_enters_and_leaves(rig):
    rig.trackside.start_session(1)
    rig.report_no_position(1)
    assert rig.length(1, 200)
    rig.report(1, -50, NO_INFORMATION)
    assert rig.authorise(1) > 4200
    rig.report(1, 300, NO_INFORMATION)
    assert rig.track() == "unknown 0-305"
    rig.report(1, 4100)
    assert rig.track() == "occupied 3895-4000"
    rig.report(1, 4300)
    rig.trackside.end_session(1)
    assert (rig.track(), rig.dispatcher.areas(), rig.dispatcher.trains()) == ("", [], {})


@requirement("LevelTrans-3")
def test_a_leaving_train_with_a_foreign_balise_group_keeps_its_session_and_area(rig):
    rig.start(1, 3900, 200)
    for _ in range(40):
        rig.wait(10)
        rig.report_no_position(1, nid_lrbg=9999)
    assert rig.location(1) == (3695, 3905)
    assert rig.track() == "unknown 3695-3905"


@requirement("TrainLoc-9")
@pytest.mark.parametrize(("accepted", "track"), [(False, "unknown 795-1505"), (True, "unknown 1295-1505")])
def test_the_driver_moves_the_rear_only_where_accepted(make, accepted, track):
    rig = make(accept_driver_confirmation=accepted)
    rig.start(1, 1000, 200, confirm=False)
    rig.report(1, 1500, Q.DRIVER)
    assert rig.track() == track


@requirement("MovSR-2")
def test_the_rear_stays_in_staff_responsible(rig):
    rig.start(1, 1000, 200)
    rig.report(1, 1500, mode=Mode.SR)
    assert rig.track() == "occupied 795-1505"
    rig.report(1, 1600, mode=Mode.OS)
    assert rig.track() == "occupied 1395-1605"


def test_an_overtaken_report_is_ignored(rig):
    rig.start(1, 1000, 200)
    rig.wait(10)
    rig.report(1, 1500)
    rig.now_ms -= 5000
    rig.report(1, 1250)
    assert rig.track() == "occupied 1295-1505"


def test_messages_without_a_session_and_impossible_lengths_are_ignored(rig):
    rig.report(1, 1000)
    rig.trackside.end_session(1)
    assert not rig.length(1, 200)
    rig.trackside.start_session(1)
    assert not rig.length(1, 0)
    assert not rig.length(1, 4096)
    assert (rig.track(), rig.authorise(1)) == ("", None)


@requirement("TrainLoc-12", "TrainLoc-13")
def test_a_train_that_rolls_back_cuts_its_followers_authority(rig):
    rig.start(1, 2000, 200)
    rig.start(2, 1000, 200)
    assert rig.authorise(2) == 1775
    rig.alerts()
    rig.report(1, 1950, NO_INFORMATION, speed_kmh=-5)
    assert (rig.end(2), rig.alerts()) == (1725, ["TrainLoc-13"])


@requirement("TrainLoc-12", "TrainLoc-13")
def test_a_train_beyond_its_reserved_track_is_stopped(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 1200)
    rig.alerts()
    rig.report(1, 1300)
    assert (rig.end(1), rig.alerts(), rig.track()) == (None, ["TrainLoc-13"], "occupied 1095-1305")


@requirement("Rev-2")
def test_a_train_that_reverses_loses_its_reserved_track_and_is_unknown(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 2000)
    rig.report(1, 700, NO_INFORMATION, mode=Mode.RV, speed_kmh=-20)
    assert (rig.track(), rig.reserved(1), rig.authorise(1)) == ("unknown 495-705", None, None)


def test_a_change_of_cab_within_a_session_is_a_new_location(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 2000)
    rig.report(1, 800, NO_INFORMATION, opposed=True)
    assert (rig.track(), rig.end(1)) == ("unknown 795-2020", None)
    rig.report(1, 800, opposed=True)
    assert rig.track() == "occupied 795-1005"


@requirement("LossTI-1", "LossTI-2", "TrackStatus-9")
def test_a_false_lost_holds_the_track_until_the_same_length_is_confirmed(rig):
    rig.start(1, 1000, 200)
    rig.causes()
    rig.report(1, 1100, LOST)
    rig.report(1, 1500, NO_INFORMATION)
    assert (rig.track(), rig.causes()[0]) == ("unknown 795-1505", "LossTI-2")
    rig.report(1, 1600)
    assert rig.track() == "occupied 1395-1605"


@requirement("LossTI-3")
@pytest.mark.parametrize(("reaction", "end_m"), [("continue", 3000), ("hold", 2000), ("stop", None)])
def test_the_reaction_to_lost_integrity(make, reaction, end_m):
    rig = make(on_integrity_loss=Reaction(reaction))
    rig.start(1, 1000, 200)
    rig.authorise(1, 2000)
    rig.alerts()
    rig.report(1, 1100, LOST)
    rig.report(1, 1110, LOST)
    assert (rig.authorise(1, 3000), rig.alerts()) == (end_m, ["LossTI-3"])
    rig.report(1, 1120)
    assert rig.authorise(1, 3000) == 3000


@requirement("LossTI-4", "LossTI-5")
def test_only_the_device_restarts_the_integrity_wait_timer(make):
    rig = make(integrity_wait_ms=10_000, accept_driver_confirmation=True)
    rig.start(1, 1000, 200)
    rig.wait(9)
    rig.report(1, 1000)
    rig.wait(9)
    rig.report(1, 1000, Q.DRIVER)
    assert rig.track() == "occupied 795-1005"
    rig.wait(5)
    last = rig.trackside.take_changes()[-1]
    assert (last.t_ms, last.state, last.cause) == (19_000, State.UNKNOWN, "X2Rail-5 REQ-LossTI-4")


@requirement("LossTI-7", "TrainLoc-6")
def test_a_shorter_length_shortens_the_location_but_not_the_area(rig):
    rig.start(1, 1000, 200)
    rig.length(1, 200)
    assert rig.track() == "occupied 795-1005"
    rig.length(1, 120)
    assert (rig.location(1), rig.track()) == ((875, 1005), "unknown 795-1005")

import pytest

from oti_host._trackside.report import Mode
from support.moving_block import NO_INFORMATION, requirement


def running(rig):
    rig.start(1, 1000, 200)
    rig.authorise(1, 3000)
    rig.causes()
    rig.alerts()
    return rig


@requirement("LossComms-1", "LossComms-2", "LossComms-3", "RecoveryMgmt-1", "RecoveryMgmt-3")
def test_a_mute_train_may_be_anywhere_in_its_authority_until_it_confirms(rig):
    running(rig).wait(29)
    rig.report(1, 1100)
    rig.wait(29)
    assert rig.track() == "occupied 895-1105"
    rig.wait(1)
    assert (rig.track(), rig.causes()[-1]) == ("unknown 895-3020", "LossComms-3")
    assert rig.authorise(1, 3500) == 3000
    rig.report(1, 2000)
    assert (rig.track(), rig.causes()[-1]) == ("occupied 1795-2005", "RecoveryMgmt-3")


@requirement("LossComms-3", "Reserved-10")
def test_a_mute_train_may_not_have_heard_that_its_authority_was_shortened(rig):
    running(rig).authorise(1, 1500)
    rig.wait(30)
    assert rig.track() == "unknown 795-3020"


@requirement("LossComms-4", "TrainLoc-10")
def test_without_a_mute_timer_the_session_timer_reacts(make):
    rig = running(make(mute_ms=None, integrity_wait_ms=None))
    rig.wait(299)
    assert rig.track() == "occupied 795-1005"
    rig.wait(1)
    assert (rig.track(), set(rig.causes())) == ("unknown 795-3020", {"LossComms-4"})
    assert (rig.dispatcher.trains(), rig.reserved(1)) == ({}, None)


@requirement("RecoveryMgmt-2", "RecoveryMgmt-3")
@pytest.mark.parametrize("silence_s", [40, 300])
@pytest.mark.parametrize(("engine", "length_m", "same"), [(1, 200, True), (2, 200, False), (1, 150, False)])
def test_a_new_session_recovers_the_track_only_for_the_same_train(rig, silence_s, engine, length_m, same):
    running(rig).wait(silence_s)
    rig.start(engine, 2000, length_m)
    own = f"occupied {1995 - length_m}-2005"
    assert rig.track() == (own if same else f"unknown 795-{1995 - length_m}, {own}, unknown 2005-3020")


@requirement("EoM-2", "EoM-3")
@pytest.mark.parametrize(("speed_kmh", "age_s", "to_m"), [(0, 0, 1505), (20, 0, 3020), (0, 5, 3020)])
def test_end_of_mission_protects_the_reserved_track_unless_the_train_stands(rig, speed_kmh, age_s, to_m):
    running(rig).report(1, 1500, speed_kmh=speed_kmh)
    rig.wait(age_s)
    rig.trackside.end_session(1)
    assert (rig.track(), rig.reserved(1)) == (f"unknown 1295-{to_m}", None)


@requirement("EoM-4")
def test_a_wider_confidence_interval_at_end_of_mission_takes_no_more_track(rig):
    running(rig).finish(1, 1000, doubt_m=80)
    assert rig.track() == "unknown 795-1005"


@requirement("SoM-1", "SoM-2", "SoM-3", "SoM-6", "MA-1")
def test_a_train_without_a_position_stays_in_session_until_the_dispatcher_ends_it(rig):
    rig.trackside.start_session(1)
    assert rig.length(1, 200)
    for _ in range(4):
        rig.report_no_position(1)
        rig.wait(200)
    assert (rig.alerts(), rig.location(1), rig.authorise(1)) == (["SoM-2"], None, None)
    rig.dispatcher.terminate_session(1)
    assert rig.dispatcher.trains() == {}


@requirement("SoM-4", "TMS-1", "MovSR-3", "MovSR-4")
def test_a_train_placed_by_the_dispatcher_runs_in_staff_responsible_to_a_balise_group(rig):
    rig.park(1, 1000, 200)
    rig.trackside.start_session(1)
    rig.length(1, 200)
    rig.alerts()
    rig.dispatcher.assign_position(1, rig.place(1005), rig.facing)
    assert (rig.location(1), rig.alerts()) == ((805, 1005), [])
    authority = rig.trackside.authorise(1, limit_m=rig.place(1250))
    assert authority.staff_responsible
    assert authority.balise_groups == (rig.place(1100) // 100, rig.place(1200) // 100)
    assert rig.reserved(1) == (1005, 1270)
    rig.report(1, 1150, NO_INFORMATION, mode=Mode.SR)
    assert not rig.trackside.authorise(1).staff_responsible
    rig.report(1, 1200)
    assert rig.track() == "occupied 995-1205"


@requirement("SoM-5")
def test_a_position_in_clear_track_is_taken_with_an_alert(rig):
    rig.trackside.start_session(1)
    rig.length(1, 200)
    rig.dispatcher.assign_position(1, rig.place(1000), rig.facing)
    assert (rig.track(), rig.alerts()) == ("unknown 800-1000", ["SoM-5"])


@requirement("SoM-8")
def test_late_train_data_give_an_alert(make):
    rig = make(train_data_ms=20_000)
    rig.start(1, 1000)
    rig.start(2, 2000, 200)
    rig.alerts()
    rig.wait(20)
    assert [(alert.engine, alert.cause) for alert in rig.dispatcher.take_alerts()] == [
        (1, "X2Rail-5 REQ-SoM-8")
    ]


@requirement("RadioHole-1", "RadioHole-2", "RadioHole-3")
def test_no_authority_ends_in_an_active_radio_hole(rig):
    rig.start(1, 1000, 200)
    hole = rig.dispatcher.add_zone(*rig.span(1500, 2500), radio_hole=True)
    assert rig.authorise(1, 2000) == 1500
    rig.dispatcher.remove_zone(hole)
    assert rig.authorise(1, 2000) == 2000


@requirement("RadioHole-4", "RadioHole-5", "RadioHole-6", "RadioHole-7")
@pytest.mark.parametrize(("last_m", "timer_starts_s"), [(1500, 0), (1400, 20)])
def test_a_train_that_stays_in_a_radio_hole(make, last_m, timer_starts_s):
    rig = running(make(mute_ms=20_000, radio_hole_ms=400_000))
    rig.dispatcher.add_zone(*rig.span(1500, 2500), radio_hole=True)
    rig.report(1, last_m, speed_kmh=80)
    rig.wait(timer_starts_s + 399)
    assert (rig.track(), rig.alerts()) == (f"occupied {last_m - 205}-{last_m + 5}", [])
    rig.wait(1)
    assert (rig.track(), rig.alerts()) == (f"unknown {last_m - 205}-3020", ["RadioHole-7"])
    assert rig.causes()[-1] == "RadioHole-6"


@requirement("RadioHole-8")
def test_the_timers_change_back_when_the_train_has_left_the_hole(rig):
    running(rig).dispatcher.add_zone(*rig.span(1500, 2500), radio_hole=True)
    rig.report(1, 1500)
    rig.wait(100)
    for _ in range(4):
        rig.report(1, 2600, NO_INFORMATION)
        rig.wait(10)
    assert (rig.track(), rig.alerts()) == ("unknown 1295-2605", ["LossTI-3"])


@requirement("HO-3")
def test_track_reserved_for_an_approaching_train_is_unknown_when_its_session_ends(rig):
    rig.start(1, -100, 200)
    rig.authorise(1, 1000)
    rig.dispatcher.terminate_session(1)
    assert rig.track() == "unknown 0-1020"

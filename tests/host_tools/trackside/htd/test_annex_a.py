"""The operational scenarios of HTD's Annex A. The numbers in comments are the steps there.

Each check covers all eight VSS and every transition, and so more than the text names.
"""

import pytest

from oti_host._trackside.htd import Status, Timer
from oti_host._trackside.report import Mode
from support.htd import BEYOND, CONFIRMED, LOST, NO_INFORMATION

DISCONNECT, GHOST = Timer.DISCONNECT_PROPAGATION, Timer.GHOST_TRAIN_PROPAGATION
INTEGRITY_LOSS, SHADOW = Timer.INTEGRITY_LOSS_PROPAGATION, Timer.SHADOW_TRAIN
requirement = pytest.mark.requirement


@requirement("HTD 6.1", "HTD #2A", "HTD #6A", "HTD #6B")
@pytest.mark.parametrize("axle_counters", [False, True])
@pytest.mark.parametrize("detection_first", [True, False])
def test_6_1_normal_running(scene, axle_counters, detection_first):
    s = scene(axle_counters=axle_counters)
    s.enter(1, to=11, until=33)
    s.expect("OF FFF FFF", "11 #2A")  # 1
    s.report(1, 12, NO_INFORMATION)
    s.expect("OO FFF FFF", "12 #2A")  # 2
    assert s.running(Timer.WAIT_INTEGRITY, engine=1)
    s.report(1, 12)
    s.expect("FO FFF FFF", "11 #6B")  # 3
    s.occupy(20)
    s.report(1, 21, NO_INFORMATION)
    s.free(10)
    s.expect("FF OFF FFF", "12 #6A, 21 #2A")  # 4
    assert s.location(1) == [21]
    s.report(1, 21)
    s.expect("FF OFF FFF")  # 5
    s.report(1, 22, NO_INFORMATION)
    s.expect("FF OOF FFF", "22 #2A")  # 6
    s.report(1, 23)
    s.expect("FF FFO FFF", "21 #6B, 22 #6B, 23 #2A")  # 7
    s.occupy(30)
    s.report(1, (31, 20) if detection_first else 31)
    s.free(20)
    s.expect("FF FFF OFF", f"23 {'#6A' if detection_first else '#6B'}, 31 #2A")  # 8


def split_on_12(s):
    """6.2, steps 1 and 2"""
    s.enter(1, to=12, until=12, length_m=100)
    s.given("FO FFF FFF")
    s.length(1, 50)
    s.expect("FA FFF FFF", "12 #8A")
    assert s.status(1) is Status.NON_INTEGER
    assert s.running(INTEGRITY_LOSS, 12)
    s.report(1, 12)


@requirement("HTD 6.2", "HTD #1E", "HTD #3A", "HTD #4A", "HTD #8A", "HTD #9A", "HTD #10A", "HTD #11A")
def test_6_2_splitting(scene):
    s = scene(integrity_loss_propagation_ms=30_000)
    split_on_12(s)
    s.authorise(1, to=33)
    s.occupy(20)
    s.report(1, 21)
    s.expect("FU AFF FFF", "12 #10A, 21 #3A")  # 3
    s.report(1, 22)
    s.expect("FU UAF FFF", "21 #10A, 22 #3A")  # 4
    s.report(1, 23)
    s.wait(30)
    s.expect("UU UUA FFF", "11 #1E, 22 #10A, 23 #3A")  # 5
    s.occupy(30)
    s.report(1, (31, 20))
    s.expect("UU UUA AFF", "31 #3A")  # 6
    s.free(20)
    s.expect("UU FFF OFF", "21 #4A, 22 #4A, 23 #9A, 31 #11A")  # 7
    assert s.running(SHADOW, 20, engine=1)
    assert (s.status(1), s.location(1)) == (Status.TREATED_AS_INTEGER, [31])
    s.report(1, 31)
    s.expect("UU FFF OFF")  # 8


@requirement("HTD 6.2", "HTD #1C", "HTD #5A", "HTD #7A")
def test_6_2_disconnected_before_the_split(scene):
    s = scene(disconnect_propagation_ms=30_000)
    s.enter(1, to=12, until=12, length_m=100)
    s.given("FO FFF FFF")
    s.end(1)
    s.expect("FU FFF FFF", "12 #7A")
    s.start(1)
    s.report(1, 12)
    s.expect("FA FFF FFF", "12 #5A")
    s.wait(30)
    s.expect("UA FFF FFF", "11 #1C")


@requirement("HTD 6.2", "HTD 5.2", "HTD #11A")
def test_6_2_with_axle_counters(scene):
    s = scene(integrity_loss_propagation_ms=30_000, axle_counters=True)
    split_on_12(s)
    s.authorise(1, to=33)
    s.occupy(20)
    s.report(1, 21)
    s.expect("FU OFF FFF", "12 #10A, 21 #3A #11A")  # 3
    s.report(1, 22)
    s.expect("FU FOF FFF", "21 #6B, 22 #2A")  # 4
    s.report(1, 23)
    s.wait(30)
    s.expect("UU FFO FFF", "11 #1E, 22 #6B, 23 #2A")  # 5
    s.occupy(30)
    s.report(1, (31, 20))
    s.expect("UU FFO OFF", "31 #2A")  # 6


def approach_a_train_on_22(s):
    """6.3, steps 1 to 3"""
    s.enter(2, to=12, until=12)
    s.given("FO UUU FFF" if s.trackside.train(1) is None else "FO UAU FFF")
    authority = s.authorise(2, to=23 if s.trackside.train(1) is None else 22, on_sight=True)
    assert authority.on_sight_from_m == s.metres((21, 0))
    s.report(2, 21)
    s.free(10)


@requirement("HTD 6.3", "HTD #1C", "HTD #5A", "HTD #7A", "HTD #12B")
def test_6_3_joining(scene):
    s = scene(occupied=[20], disconnect_propagation_ms=30_000)
    approach_a_train_on_22(s)
    s.expect("FF OUU FFF", "12 #6B, 21 #12B")  # 3
    s.report(2, (22, 70))
    s.expect("FF FOU FFF", "21 #6B, 22 #12B")  # 4
    s.end(2)
    s.expect("FF FUU FFF", "22 #7A")  # 5
    s.start(1, length_m=100)
    s.report(1, 22)
    s.expect("FF FAU FFF", "22 #5A")  # 6
    assert s.status(1) is Status.INTEGER
    assert s.running(DISCONNECT, 22)
    s.wait(30)
    s.expect("FF UAU FFF", "21 #1C")
    s.authorise(1, to=33, on_sight=True)
    s.report(1, 23)
    s.expect("FF UUA FFF", "22 #10A, 23 #5A")  # 7
    s.occupy(30)
    s.report(1, (31, 20))
    s.free(20)
    s.expect("FF FFF OFF", "21 #4A, 22 #4A, 23 #9A, 31 #3A #11A")  # 8


@requirement("HTD 6.3", "HTD #8A")
def test_6_3_joining_a_connected_train(scene):
    s = scene(occupied=[20])
    s.start(1)
    s.report(1, 22)
    approach_a_train_on_22(s)
    s.expect("FF OAU FFF", "12 #6B, 21 #12B")
    s.report(2, (22, 20))
    s.expect("FF AAU FFF", "21 #8A")
    s.report(2, (22, 70))
    s.expect("FF UAU FFF", "21 #10A")


def leave_a_shadow_on_12(s):
    """6.4, step 1, and the movement of step 2"""
    split_on_12(s)
    s.wait(30)
    s.given("UA FFF FFF")
    assert s.status(1) is Status.INTEGER
    assert s.running(SHADOW, 10, engine=1)
    s.authorise(1, to=33)
    s.occupy(20)
    s.report(1, 21)
    assert s.running(SHADOW, 10, engine=1)


def shadow_follows_into_30(s):
    """6.4, steps 5 to 8"""
    s.silent(1)
    s.occupy(30)
    s.wait(15)
    s.expect("FF UUA FFF")  # 5
    assert not s.running(SHADOW, 20, engine=1)
    s.report(1, (32, 20))
    s.expect("FF UUU AAF", "23 #10A, 31 #3A, 32 #3A")  # 6
    s.report(1, 32)
    s.occupy(30)
    s.free(20)
    s.expect("FF FFF UAF", "21 #4A, 22 #4A, 23 #4A, 31 #10A")  # 7
    s.report(1, 33)
    s.expect("FF FFF UUA", "32 #10A, 33 #3A")  # 8


@requirement("HTD 6.4", "HTD #3A", "HTD #4A", "HTD #10A")
def test_6_4_shadow_train(scene):
    s = scene(integrity_loss_propagation_ms=30_000)
    leave_a_shadow_on_12(s)
    s.expect("UU AFF FFF", "12 #10A, 21 #3A")  # 2
    s.report(1, 22)
    s.wait(15)
    s.expect("UU UAF FFF", "21 #10A, 22 #3A")  # 3
    assert not s.running(SHADOW, 10, engine=1)
    s.report(1, 23)
    s.occupy(20)
    s.free(10)
    s.expect("FF UUA FFF", "11 #4A, 12 #4A, 22 #10A, 23 #3A")  # 4
    shadow_follows_into_30(s)


@requirement("HTD 6.4", "HTD 5.2", "HTD #1D*")
def test_6_4_with_axle_counters(scene):
    s = scene(integrity_loss_propagation_ms=30_000, axle_counters=True)
    leave_a_shadow_on_12(s)
    s.expect("UU OFF FFF", "12 #10A, 21 #3A #11A")  # 2
    s.report(1, 22)
    s.wait(15)
    s.expect("UU FOF FFF", "21 #6B, 22 #2A")  # 3
    assert not s.running(SHADOW, 10, engine=1)
    s.report(1, 23)
    s.occupy(20)
    s.free(10)
    s.expect("FF UUA FFF", "11 #4A, 12 #4A, 21 #1D*, 22 #6B #1D*, 23 #2A #8A")  # 4
    s.report(1, 23)
    shadow_follows_into_30(s)


@requirement("HTD 6.5", "HTD #1C", "HTD #5A", "HTD #7A")
@pytest.mark.parametrize("detection_first", [True, False])
def test_6_5_start_and_end_of_mission(scene, detection_first):
    s = scene(occupied=[10], disconnect_propagation_ms=30_000)
    s.expect("UU FFF FFF")  # 1
    s.start(1)
    s.report(1, 11)
    s.expect("AU FFF FFF", "11 #5A")  # 2
    authority = s.authorise(1, to=22, on_sight=True)
    assert authority.on_sight_to_m == s.metres((12, 200))
    s.report(1, 12)
    s.expect("UA FFF FFF", "11 #10A, 12 #5A")  # 3
    s.occupy(20)
    s.report(1, (21, 20) if detection_first else 21)
    s.free(10)
    s.expect("FF OFF FFF", f"11 #4A, 12 {'#9A' if detection_first else '#10A #4A'}, 21 #3A #11A")  # 4
    s.report(1, 22)
    s.expect("FF FOF FFF", "21 #6B, 22 #2A")  # 5
    s.end(1)  # 6
    s.expect("FF FUF FFF", "22 #7A")  # 7
    assert s.running(DISCONNECT, 22)
    s.wait(30)
    s.expect("FF UUU FFF", "21 #1C, 23 #1C")  # 8


@requirement("HTD 6.6", "HTD #1A", "HTD #5A")
def test_6_6_start_of_mission_with_unknown_position(scene):
    s = scene(occupied=[10])
    s.expect("UU FFF FFF")  # 1
    s.start(1)
    s.report_no_position(1)
    s.expect("UU FFF FFF")  # 2
    s.occupy(20)
    s.expect("UU UUU FFF", "21 #1A, 22 #1A, 23 #1A")  # 3
    assert s.running(GHOST, 20)
    s.report(1, (21, 20), mode=Mode.SR)
    s.expect("UA AUU FFF", "12 #5A, 21 #5A")  # 4
    s.report(1, 21, mode=Mode.SR)
    s.expect("UU AUU FFF", "12 #10A")
    s.authorise(1, on_sight=True)
    s.report(1, 23)
    s.expect("UU UUA FFF", "21 #10A, 22 #5A #10A, 23 #5A")
    s.occupy(30)
    s.report(1, (31, 20))
    s.free(20)
    s.start(2)
    s.report_no_position(2, q_integrity=CONFIRMED, l_trainint=60)
    s.expect("UU FFF OFF", "21 #4A, 22 #4A, 23 #9A, 31 #3A #11A")  # 5
    s.report(1, BEYOND)
    s.free(30)
    s.report(2, (12, 20), mode=Mode.SR)
    s.expect("AA FFF FFF", "11 #5A, 12 #5A, 31 #6B, 32 #2A #6B, 33 #2A #6B")  # 6
    authority = s.authorise(2, to=23)
    assert (authority.on_sight_from_m, authority.on_sight_to_m) == (s.metres((12, 0)), s.metres((12, 200)))
    s.report(2, 12)
    s.expect("UA FFF FFF", "11 #10A")  # 7
    s.occupy(20)
    s.report(2, (21, 20))
    s.free(10)
    s.expect("FF OFF FFF", "11 #4A, 12 #9A, 21 #3A #11A")  # 8


@requirement("HTD 6.7", "HTD #1E", "HTD #8A", "HTD #10A")
@pytest.mark.parametrize("integrity", [CONFIRMED, LOST], ids=["confirms again", "cannot confirm"])
def test_6_7_integrity_lost(scene, integrity):
    s = scene(integrity_loss_propagation_ms=30_000)
    s.enter(1, to=12, until=33, length_m=100)
    s.given("FO FFF FFF")  # 1
    s.report(1, 12, LOST)
    s.expect("FA FFF FFF", "12 #8A")  # 2
    s.occupy(20)
    s.report(1, 21, LOST)
    s.expect("FU AFF FFF", "12 #10A, 21 #3A")  # 3
    assert s.running(INTEGRITY_LOSS, 12)
    s.wait(30)
    s.length(1, 50)
    s.report(1, 22, integrity)
    s.expect("UU UAF FFF", "11 #1E, 21 #10A, 22 #3A")  # 4
    s.report(1, 23, integrity)
    s.expect("UU UUA FFF", "22 #10A, 23 #3A")  # 5
    s.occupy(30)
    s.report(1, (31, 20), integrity)
    s.expect("UU UUA AFF", "31 #3A")  # 6
    s.report(1, (31, 60), integrity)
    s.expect("UU UUU AFF", "23 #10A")  # 7
    s.free(20)
    if integrity is CONFIRMED:  # 8
        s.expect("UU FFF OFF", "21 #4A, 22 #4A, 23 #4A, 31 #11A")
    else:
        s.expect("UU FFF AFF", "21 #4A, 22 #4A, 23 #4A")


@requirement("HTD 6.8", "HTD #1B", "HTD #1C", "HTD #5A", "HTD #7A")
@pytest.mark.parametrize("detection_first", [True, False])
def test_6_8_connection_lost_and_reconnect(scene, detection_first):
    s = scene(disconnect_propagation_ms=20_000, shadow_train_ms=30_000)
    s.enter(1, to=12, until=22)
    s.given("FO FFF FFF")  # 1
    s.silent(1)
    s.wait(24)
    s.expect("FO FFF FFF")  # 2
    assert s.running(SHADOW, 10, engine=1)
    s.wait(1)
    s.expect("FU FFF FFF", "12 #7A")  # 3
    assert not s.running(SHADOW, 10, engine=1)
    assert s.running(DISCONNECT, 12)
    s.occupy(20)
    s.free(10)
    s.expect("FF UUF FFF", "12 #4A, 21 #1B, 22 #1B")  # 4
    assert [s.running(DISCONNECT, vss) for vss in (12, 21, 22)] == [False, True, True]
    s.wait(20)
    s.expect("FF UUU FFF", "23 #1C")  # 5
    assert s.status(1) is Status.TREATED_AS_INTEGER
    s.report(1, 22)
    s.expect("FF UAU FFF", "21 #5A #10A, 22 #5A")  # 6
    assert s.status(1) is not Status.TREATED_AS_INTEGER
    s.authorise(1, to=33, on_sight=True)
    s.report(1, 23)
    s.expect("FF UUA FFF", "22 #10A, 23 #5A")  # 7
    s.occupy(30)
    s.report(1, (31, 20) if detection_first else 31)
    s.free(20)
    s.expect("FF FFF OFF", f"21 #4A, 22 #4A, 23 {'#9A' if detection_first else '#10A #4A'}, 31 #3A #11A")  # 8


@requirement("HTD 6.9", "HTD #1B", "HTD #4B", "HTD #12A")
@pytest.mark.parametrize("detection_first", [True, False])
def test_6_9_reconnect_with_release_of_vss(scene, detection_first):
    s = scene()
    s.enter(1, to=21, until=32)
    s.given("FF OFF FFF")  # 1
    s.report(1, 22)
    s.expect("FF FOF FFF", "21 #6B, 22 #2A")  # 2
    s.silent(1)  # 3
    s.wait(25)
    s.expect("FF FUU FFF", "22 #7A, 23 #1B")  # 4
    assert s.running(DISCONNECT, 22)
    assert s.running(DISCONNECT, 23)
    s.occupy(30)
    s.expect("FF FUU UUF", "31 #1B, 32 #1B")  # 5
    s.report(1, (31, 20))
    s.expect("FF FFO OFF", "22 #12A #6B, 23 #12A, 31 #12A, 32 #4B")  # 6
    assert not any(s.running(DISCONNECT, vss) for vss in (22, 23, 31, 32))
    if not detection_first:
        s.report(1, 31)
    s.free(20)
    s.expect("FF FFF OFF", f"23 {'#6A' if detection_first else '#6B'}")  # 7
    s.report(1, 32)
    s.expect("FF FFF FOF", "31 #6B, 32 #2A")  # 8


def two_trains_on_12(s):
    """6.10, steps 1 and 2, and the movements of step 3"""
    s.enter(1, to=12, until=12)
    s.enter(2, to=11, until=11)
    s.given("OO FFF FFF")
    s.authorise(2, to=12, on_sight=True)
    s.report(2, (12, 20))
    s.expect("AA FFF FFF", "11 #8A, 12 #8A")
    s.report(2, (12, 60))
    s.report(1, (12, 150))
    s.authorise(1)
    s.occupy(20)
    s.report(1, 21)


@requirement("HTD 6.10", "HTD #2A", "HTD #8A", "HTD #11A", "HTD #12B")
def test_6_10_sweeping_jumping_and_two_trains_in_a_vss(scene):
    s = scene()
    two_trains_on_12(s)
    s.expect("UA AFF FFF", "11 #10A, 21 #3A")  # 3
    s.report(1, 23)
    s.authorise(2, to=22, on_sight=True)
    s.report(2, (21, 20))
    s.expect("UA AUA FFF", "21 #10A #5A, 22 #3A #10A, 23 #3A")  # 4
    s.occupy(30)
    s.report(1, 32)
    s.free(10)
    s.expect("FF OUU UAF", "11 #4A, 12 #9A, 21 #11A, 23 #10A, 31 #3A #10A, 32 #3A")  # 5
    s.report(1, BEYOND)
    s.free(30)
    s.expect("FF OUU FFF", "31 #4A, 32 #10A #4A, 33 #3A #10A #4A")  # 6
    s.authorise(2, to=23, on_sight=True)
    s.report(2, 23)
    s.expect("FF FFO FFF", "21 #6B, 22 #12B #6B, 23 #12B")  # 6 and 7 are one event
    authority = s.authorise(2, to=33)
    assert authority.on_sight_to_m == s.metres((23, 200))
    s.occupy(30)
    s.free(20)
    s.expect("FF FFF OFF", "23 #6A, 31 #2A")  # 8


@requirement("HTD 6.10", "HTD 5.2", "HTD #11A")
def test_6_10_with_axle_counters(scene):
    s = scene(axle_counters=True)
    two_trains_on_12(s)
    s.expect("UA OFF FFF", "11 #10A, 21 #3A #11A")  # 3
    s.report(1, 23)
    s.expect("UA FFO FFF", "21 #6B, 22 #2A #6B, 23 #2A")  # 4
    assert s.authorise(2).end_m == s.metres((22, 200))


@requirement("HTD 6.11", "HTD #1A", "HTD #1G", "HTD #8A")
def test_6_11_ghost_train(scene):
    s = scene(ghost_train_propagation_ms=20_000)
    s.enter(1, to=23)
    s.given("FF FFO FFF")  # 1
    s.occupy(10)
    s.expect("UU FFO FFF", "11 #1A, 12 #1A")  # 2
    assert s.running(GHOST, 10)
    s.wait(20)
    s.expect("UU UUA FFF", "21 #1G, 22 #1G, 23 #8A")  # 3
    s.occupy(30)
    s.report(1, (31, 20))
    s.expect("UU UUA AFF", "31 #3A")  # 4
    s.free(20)
    s.expect("UU FFF OFF", "21 #4A, 22 #4A, 23 #9A, 31 #11A")  # 5
    s.report(1, 32)
    s.start(2)
    s.report(2, 12)
    s.authorise(2, to=31)
    s.expect("UA FFF FOF", "12 #5A, 31 #6B, 32 #2A")  # 6
    s.free(30)
    s.occupy(20)
    s.report(2, 21)
    s.free(10)
    s.expect("FF OFF FFF", "11 #4A, 12 #10A #4A, 21 #3A #11A, 32 #6A")  # 7
    s.report(2, 22, LOST)
    s.expect("FF UAF FFF", "21 #8A #10A, 22 #2A #8A")  # 8
    assert s.running(INTEGRITY_LOSS, 21)


@requirement("HTD 6.12", "HTD #1C", "HTD #5A", "HTD #7A", "HTD #11A")
@pytest.mark.parametrize("engine", [1, 2], ids=["same on-board", "other on-board"])
@pytest.mark.parametrize("fs_into_ttd_10", [True, False])
def test_6_12_change_of_direction(scene, engine, fs_into_ttd_10):
    s = scene(disconnect_propagation_ms=30_000)
    s.enter(1, to=22, until=22)
    s.given("FF FOF FFF")  # 1
    s.end(1)
    s.expect("FF FUF FFF", "22 #7A")  # 2
    s.start(engine, leftwards=True)  # 3
    s.report(engine, (22, 70))
    s.expect("FF FAF FFF", "22 #5A")  # 4
    assert s.running(DISCONNECT, 22)
    s.authorise(engine, to=11 if fs_into_ttd_10 else 21)
    s.report(engine, (21, 80))
    s.expect("FF AUF FFF", "21 #3A, 22 #10A")  # 5
    s.wait(30)
    s.expect("FF AUU FFF", "23 #1C")  # 6
    s.occupy(10, leftwards=True)
    s.report(engine, (12, 180))
    if fs_into_ttd_10:  # 7: the text's #5A needs VSS 12 to be unknown, which its MA of step 5 prevents
        s.expect("FA AUU FFF", "12 #3A")
    else:
        s.expect("UA AUU FFF", "11 #1A, 12 #1A #5A")
    s.free(20)
    s.expect(f"{'F' if fs_into_ttd_10 else 'U'}O FFF FFF", "12 #11A, 21 #9A, 22 #4A, 23 #4A")  # 8

from oti_host._trackside.interface import Authority
from support.htd import BEFORE, LOST


def test_a_following_train_gets_each_vss_as_it_becomes_free(scene):
    s = scene()
    s.enter(1, to=22)
    s.enter(2, to=11)
    assert s.authorise(2) == Authority(s.right, s.metres((21, 200)))
    s.report(1, 23)
    assert s.authorise(2) == Authority(s.right, s.metres((22, 200)))


def test_after_a_loss_of_integrity_it_waits_for_the_ttd_or_goes_on_sight(scene):
    s = scene()
    s.enter(1, to=21)
    s.enter(2, to=11)
    s.report(1, 23, LOST)
    border_m, behind_m = s.metres((12, 200)), s.metres((23, 200))
    assert s.authorise(2) == Authority(s.right, border_m)
    assert s.authorise(2, on_sight=True) == Authority(s.right, behind_m, border_m, behind_m)


def test_only_the_first_of_two_trains_in_a_vss_may_go(scene):
    s = scene(occupied=[10])
    for engine, front in (1, 150), (2, 70):
        s.start(engine)
        s.report(engine, (12, front))
    assert s.authorise(2).end_m == s.metres((12, 65))
    assert s.authorise(1, to=33).on_sight_to_m == s.metres((12, 200))


def test_trains_that_wait_to_enter_keep_their_order(scene):
    s = scene()
    for engine, front in (1, BEFORE), (2, (11, -500)):
        s.start(engine)
        s.report(engine, front)
    assert s.authorise(2).end_m == s.metres((11, 0))
    s.authorise(1, to=33)


def test_opposing_authorities_leave_a_vss_between_them(scene):
    s = scene()
    s.enter(1, to=11, until=21)
    s.start(2, leftwards=True)
    s.report(2, (33, 250))
    assert s.authorise(2).end_m == s.metres((23, 0))
    assert s.authorise(2, on_sight=True).end_m == s.metres((22, 0))


def test_track_taken_from_a_train_stays_held_until_it_has_stopped(scene):
    s = scene()
    s.enter(1, to=11, until=23)
    s.start(2, leftwards=True)
    s.report(2, (33, 250))
    s.authorise(1, to=12)
    s.report(1, 12)
    assert s.authorise(2).end_m == s.metres((31, 0))
    s.report(1, 12, speed_kmh=0)
    assert s.authorise(2).end_m == s.metres((21, 0))


def test_a_mute_train_keeps_its_authority(scene):
    s = scene()
    s.enter(1, to=11, until=21)
    s.silent(1)
    s.wait(25)
    assert s.authorise(1).end_m == s.metres((21, 200))


def test_an_authority_reaches_as_far_as_configured_and_past_the_line(scene):
    s = scene(authority_m=500)
    s.enter(1, to=11)
    assert s.authorise(1).end_m == s.metres((22, 200))
    s.occupy(20)
    s.occupy(30)
    s.report(1, 33)
    assert s.authorise(1).end_m == s.metres((33, 615))


def test_a_vss_that_another_train_may_have_entered_unreported_is_on_sight(scene):
    s = scene()
    s.enter(1, to=11, until=12)
    s.start(2)
    s.report(2, (12, 2))
    assert s.authorise(2).on_sight_to_m == s.metres((12, 200))


def test_a_train_that_reconnects_on_an_unknown_vss_goes_on_sight(scene):
    s = scene(occupied=[20])
    s.enter(1, to=12)
    s.authorise(1, on_sight=True)
    s.silent(1)
    s.wait(25)
    s.free(10)
    s.report(1, 21)
    assert s.authorise(1).on_sight_from_m == s.metres((21, 0))


def test_an_opposing_train_is_approached_on_sight_only_when_it_stands(scene):
    s = scene()
    s.enter(1, to=21, until=21)
    s.start(2, leftwards=True)
    s.report(2, (33, 250))
    s.report(1, 21, speed_kmh=40)
    assert s.authorise(2, on_sight=True).end_m == s.metres((22, 0))
    s.report(1, 21, speed_kmh=0)
    assert s.authorise(2, on_sight=True).end_m == s.metres((21, 0))

"""A train's session: its messages, silence, radio holes and End of Mission (3.9, 3.11 to 3.13, 3.15)."""

from oti_host._evc.q_integrity import Q
from oti_host._trackside.moving_block import detection, extent, locating
from oti_host._trackside.moving_block.areas import Reason
from oti_host._trackside.moving_block.railway import Railway, Timer
from oti_host._trackside.moving_block.spans import Span, furthest
from oti_host._trackside.moving_block.train import Train
from oti_host._trackside.position import Position, resolve
from oti_host._trackside.report import Mode, PositionReport

_TRAIN_TIMERS = [timer for timer in Timer if timer is not Timer.SYNCHRONISATION]
_T_TRAIN_RANGE = 2**32


def start(railway: Railway, train: Train) -> None:
    """Every train is accepted (SoM-1). If it had a session, nobody saw how that one ended."""
    if old := railway.trains.get(train.engine):
        end(railway, old, Reason.COMMUNICATION, "RecoveryMgmt-2")
    railway.trains[train.engine] = train
    railway.timers.start((Timer.TRAIN_DATA, train.engine), railway.settings.train_data_ms)
    heard(railway, train)


def heard(railway: Railway, train: Train) -> None:
    """LossComms-2 and RadioHole-5."""
    if not train.in_radio_hole:
        railway.timers.start((Timer.MUTE, train.engine), railway.settings.mute_ms)
        railway.timers.start((Timer.SESSION, train.engine), railway.settings.session_ms)


def position_report(railway: Railway, train: Train, report: PositionReport) -> None:
    last = train.report
    if last and (report.t_train - last.t_train) % _T_TRAIN_RANGE > _T_TRAIN_RANGE // 2:
        return  # overtaken by a newer one
    train.report = report
    position = None if report.m_mode in (Mode.SL, Mode.NL) else resolve(railway.line, report)  # TrainLoc-1
    if position:
        train.mute = False  # RecoveryMgmt-1
        train.in_radio_hole = None  # RadioHole-8, unless it is found in one again below
        if train.location and train.location.facing is not position.facing:
            _give_up_location(railway, train, Reason.END_OF_MISSION, "TrainLoc-12", moving=True)
        if not train.location:
            locating.create(railway, train, position)
    elif not last and report.m_mode not in (Mode.SL, Mode.NL):
        railway.alert("SoM-2", train.engine, "its position is not known")

    if report.q_integrity is Q.LOST:
        train.recomposed = True
        locating.lose_integrity(railway, train, Reason.INTEGRITY_LOST, "LossTI-2")
    if position:
        locating.update(railway, train, report, position)
        _watch_radio_holes(railway, train, position)
    if report.q_integrity is Q.EXTERNAL and not train.in_radio_hole:  # LossTI-5
        railway.timers.start((Timer.INTEGRITY_WAIT, train.engine), railway.settings.integrity_wait_ms)
    heard(railway, train)


def expire(railway: Railway, train: Train, timer: Timer) -> None:
    match timer:
        case Timer.MUTE:
            if hole := _hole_within_reach(railway, train):
                _enter_radio_hole(railway, train, hole)
            else:
                _mute(railway, train, "LossComms-3")
        case Timer.RADIO_HOLE:
            railway.alert("RadioHole-7", train.engine, "it has not come out of the radio hole")
            train.in_radio_hole = None
            railway.timers.start((Timer.SESSION, train.engine), railway.settings.session_ms)
            _mute(railway, train, "RadioHole-6")
        case Timer.SESSION:
            end(railway, train, Reason.COMMUNICATION, "LossComms-4")
        case Timer.INTEGRITY_WAIT:
            locating.lose_integrity(railway, train, Reason.INTEGRITY_WAIT, "LossTI-4")
        case Timer.TRAIN_DATA:
            railway.alert("SoM-8", train.engine, "it has sent no train data")


def end_of_mission(railway: Railway, train: Train) -> None:
    """The message carries a position report. Without one, the train may have moved since its last."""
    location = train.location
    stands = location and location.at_ms == railway.timers.now_ms and location.position.speed_kmh == 0
    moving = not stands or bool(location and location.assigned)
    end(railway, train, Reason.END_OF_MISSION, "TrackStatus-16", moving=moving)


def end(railway: Railway, train: Train, reason: Reason, cause: str, *, moving: bool = True) -> None:
    _give_up_location(railway, train, reason, cause, moving=moving)
    del railway.trains[train.engine]
    for timer in _TRAIN_TIMERS:
        railway.timers.stop((timer, train.engine))
    if train.length_m is None:
        railway.alert("SoM-7", train.engine, "its session ended without train data")


def _give_up_location(railway: Railway, train: Train, reason: Reason, cause: str, *, moving: bool) -> None:
    """The area stays, Unknown, wherever the train can come to a stand (TrainLoc-10, TrackStatus-17)."""
    if not (location := train.location):
        return
    status, area, facing = railway.status, location.area, location.facing
    status.mark(area, reason, cause)
    if moving and train.reach_m is not None:
        front_m = furthest(facing, area.span.front_m(facing), train.reach_m)
        cause = "EoM-2" if cause == "TrackStatus-16" else cause
        status.resize(area, Span.between(area.span.rear_m(facing), front_m), cause)
    train.location = train.authority = train.reach_m = None  # EoM-3
    extent.reserve(railway, train)
    area.attached = False
    if location.uncounted:
        area.keep_in(None)
    if area.span.overlaps(status.whole_line):
        detection.cut_clear_sections(railway, area)
    else:
        status.remove(area, "TrackStatus-18")


def _mute(railway: Railway, train: Train, cause: str) -> None:
    train.mute = True
    if train.location:
        railway.status.mark(train.location.area, Reason.COMMUNICATION, cause)
        extent.refresh(railway, train, cause)


def _watch_radio_holes(railway: Railway, train: Train, position: Position) -> None:
    railway.timers.stop((Timer.RADIO_HOLE, train.engine))
    if hole := _radio_hole(railway, Span.between(position.min_front_m, position.max_front_m)):
        _enter_radio_hole(railway, train, hole)
    elif train.location and train.location.area.reason is None:
        waiting = (Timer.INTEGRITY_WAIT, train.engine)
        if not railway.timers.running(waiting):  # it was stopped in a hole
            railway.timers.start(waiting, railway.settings.integrity_wait_ms)


def _hole_within_reach(railway: Railway, train: Train) -> Span | None:
    """A train may enter a hole between two reports. Its silence is then no fault (RadioHole-4)."""
    if not (location := train.location) or not train.authority or train.mute:
        return None
    facing, position = location.facing, location.position
    run_m = position.speed_kmh / 3600 * (railway.timers.now_ms - location.at_ms)
    run_m = min(run_m, facing * (train.authority.end_m - position.max_front_m))
    if run_m <= 0:
        return None
    return _radio_hole(railway, Span.between(position.max_front_m, position.max_front_m + facing * run_m))


def _radio_hole(railway: Railway, span: Span) -> Span | None:
    return next((zone.span for zone in railway.zones.overlapping(span) if zone.radio_hole), None)


def _enter_radio_hole(railway: Railway, train: Train, hole: Span) -> None:
    """RadioHole-4 and -5."""
    train.in_radio_hole = hole
    for timer in (Timer.MUTE, Timer.SESSION, Timer.INTEGRITY_WAIT):
        railway.timers.stop((timer, train.engine))
    railway.timers.start((Timer.RADIO_HOLE, train.engine), railway.settings.radio_hole_ms)

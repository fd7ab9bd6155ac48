"""Builds the trackside that a scenario asks for."""

from collections.abc import Sequence

from oti_host._scenario.model import Consist
from oti_host._trackside.fixed_block import FixedBlock
from oti_host._trackside.htd import HybridTrackside, Options
from oti_host._trackside.interface import Trackside
from oti_host._trackside.line import Line
from oti_host._trackside.loop.driver import BRAKE_RESERVE
from oti_host._trackside.loop.model import DETECTION, HTD, LineScenario
from oti_host._trackside.loop.vehicles import STEP_MS, Rake
from oti_host._trackside.moving_block import MovingBlock, Reason, Settings, Variant
from oti_host._trackside.moving_block.dispatcher import AreaView, Stored
from oti_host._trackside.moving_block.spans import Span


def _ms(seconds: float) -> int:
    return round(1000 * seconds)


def make_trackside(scenario: LineScenario, line: Line) -> Trackside:
    table = scenario.trackside
    if table.system == DETECTION:
        return FixedBlock(line, table.authority_m)
    if table.system == HTD:
        rates = (max(each.acceleration_m_s2, BRAKE_RESERVE * each.braking_m_s2) for each in scenario.running)
        options = Options(
            mute_ms=_ms(table.mute_s),
            session_ms=_ms(table.session_s),
            wait_integrity_ms=_ms(table.wait_integrity_s),
            shadow_train_ms=_ms(table.shadow_train_s),
            disconnect_propagation_ms=_ms(table.propagation_s),
            integrity_loss_propagation_ms=_ms(table.propagation_s),
            report_period_ms=_ms(scenario.line.report_period_s),
            radio_delay_ms=_ms(scenario.line.radio_delay_s) + STEP_MS,
            acceleration_m_s2=max(rates),
            authority_m=table.authority_m,
            axle_counters=table.axle_counters,
            driver_confirmation=table.driver_confirmation,
            vouched_entry=table.vouched_entry,
            stored_lengths=table.stored_lengths,
        )
        return HybridTrackside(line, options)
    settings = Settings(
        variant=Variant(table.system.replace("_", "-")),
        margin_m=table.margin_m,
        max_authority_m=table.authority_m,
        mute_ms=_ms(table.mute_s),
        session_ms=_ms(table.session_s),
        integrity_wait_ms=_ms(table.wait_integrity_s),
        accept_driver_confirmation=table.driver_confirmation,
    )
    return MovingBlock(line, settings)


def initialise(trackside: Trackside, rakes: Sequence[Rake], consists: Sequence[Consist]) -> None:
    """A moving block trackside has stored what stands on the line, as each End of Mission left it."""
    if isinstance(trackside, MovingBlock):
        groups = []
        for number, rake in enumerate(rakes):
            span = Span(rake.low_m, rake.high_m)
            if span.overlaps(Span(0, trackside.line.length_m)):
                length_m = span.length_m + sum(c.tolerance_m for c in consists if c.name in rake.consists)
                area = AreaView(number, span, Reason.END_OF_MISSION, length_m, None, True)
                groups.append((length_m, True, (area,)))
        trackside.dispatcher.restore(Stored(tuple(groups)), 0)

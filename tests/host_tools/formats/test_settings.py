import pytest

from oti.base.settings import MAX_LENGTH_MM, PROFILES, RADIO, TIMERS
from oti_host._formats.settings import Settings, setting


def test_the_released_defaults_and_ranges():
    """The judge's limits come from the firmware's own tables, so a change there would pass unseen."""
    assert (PROFILES, MAX_LENGTH_MM) == (("extended", "strict"), 8_000_000)
    assert {**TIMERS, **RADIO} == {
        "evc_cycle_ms": (100, 50, 500),
        "ocn_cycle_ms": (100, 50, 500),
        "link_timeout_ms": (320, 150, 2000),
        "proof_age_ms": (390, 150, 2000),
        "hop_allowance_ms": (15, 5, 30),
        "debounce_ms": (20, 5, 100),
        "unknown_timeout_ms": (5000, 500, 60_000),
        "startup_timeout_ms": (30_000, 1000, 600_000),
        "wagons_tolerance_mm": (0, 0, 20_000),
        "antenna_mm": (0, 0, 100_000),
        "position_error_mm": (3000, 500, 4000),
        "no_fix_ms": (300_000, 0, 3_600_000),
        "fade_ms": (15_000, 0, 120_000),
        "modem_baud": (9600, 1200, 115_200),
        "gnss_baud": (9600, 4800, 115_200),
        "pipe_sensor_kpa": (0, 0, 4000),
    }


def default_and_range(field):
    return field.default, field.metadata[0].ge, field.metadata[1].le


@pytest.mark.parametrize("key", TIMERS)
def test_a_file_can_set_each_timer_of_the_firmware(key):
    assert default_and_range(Settings.model_fields[key]) == TIMERS[key]


def test_a_setting_in_metres():
    assert default_and_range(setting("position_error_mm", per=1000)) == (3, 0.5, 4)

"""The default and the range of each setting. Tables only, since the host tools read them too."""

PROFILES = ("extended", "strict")

# name: (default, lowest, highest)
TIMERS = {
    "evc_cycle_ms": (100, 50, 500),
    "ocn_cycle_ms": (100, 50, 500),
    "link_timeout_ms": (320, 150, 2000),
    "proof_age_ms": (390, 150, 2000),
    "hop_allowance_ms": (15, 5, 30),
    "debounce_ms": (20, 5, 100),
    "unknown_timeout_ms": (5000, 500, 60000),
    "startup_timeout_ms": (30000, 1000, 600000),
}
RADIO = {
    "wagons_tolerance_mm": (0, 0, 20000),
    "antenna_mm": (0, 0, 100000),
    "position_error_mm": (3000, 500, 4000),
    "no_fix_ms": (300000, 0, 3600000),
    "fade_ms": (15000, 0, 120000),
    "modem_baud": (9600, 1200, 115200),
    "gnss_baud": (9600, 4800, 115200),
    "pipe_sensor_kpa": (0, 0, 4000),
}
# 128 of these still add up to a small integer on the Pico.
MAX_LENGTH_MM = 8000000

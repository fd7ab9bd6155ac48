from oti.base.settings import TIMERS


def test_the_timers_have_their_documented_ranges():
    assert {key: each[1:] for key, each in TIMERS.items()} == {
        "evc_cycle_ms": (50, 500),
        "ocn_cycle_ms": (50, 500),
        "link_timeout_ms": (150, 2000),
        "proof_age_ms": (150, 2000),
        "hop_allowance_ms": (5, 30),
        "debounce_ms": (5, 100),
        "unknown_timeout_ms": (500, 60_000),
        "startup_timeout_ms": (1000, 600_000),
    }

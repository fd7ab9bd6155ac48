"""The closed loop: firmware, EVC, position reports, trackside, movement authority, driver, true train."""

"""Plants faults in the firmware, one at a time, and counts how many the wired campaign catches."""

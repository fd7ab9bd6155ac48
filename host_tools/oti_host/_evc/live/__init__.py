"""The EVC emulator in real time: its serial line, TRDP, desks and maintenance centre."""

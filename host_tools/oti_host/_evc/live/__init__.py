"""The EVC emulator in real time: its serial line, TRDP and maintenance centre."""

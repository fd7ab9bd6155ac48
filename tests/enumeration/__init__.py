"""Plays every single fault and ordered pair on small trains, and finds what defeats the design."""

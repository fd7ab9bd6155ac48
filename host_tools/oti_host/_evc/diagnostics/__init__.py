"""Wagon diagnostics and declared compositions, from the EVC link to a maintenance centre."""

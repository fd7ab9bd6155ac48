"""The EVC interface: I1 and I2 go out, and I3 and I5 come in."""

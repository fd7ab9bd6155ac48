"""The trackside of a plain line. It does no I/O and reads no clock: see `interface.Trackside`."""

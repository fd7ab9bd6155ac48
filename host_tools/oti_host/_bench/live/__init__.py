"""The bench in real time: ports, sockets, the emulated train and the EVC at a terminal."""

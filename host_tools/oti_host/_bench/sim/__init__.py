"""The simulated bench: boards, wires and EVCs in virtual time."""

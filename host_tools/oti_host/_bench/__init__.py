"""The bench: the true train, and the firmware running in it in virtual time."""

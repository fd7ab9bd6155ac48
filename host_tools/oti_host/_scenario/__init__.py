"""Scenario files: a train, what happens to it, and what its EVCs should see."""

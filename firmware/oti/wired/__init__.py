"""The wired OCN: a chain of point-to-point links. A radio unit loads none of its logic."""

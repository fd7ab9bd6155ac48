"""Wagon and cargo diagnostics, and the composition by name. See docs/diagnostics.md.

Nothing here is part of the safety function. `service.py` is the only way in, and lets no exception out.
"""

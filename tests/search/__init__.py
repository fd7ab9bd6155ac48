"""Visits every state of the real firmware on a small train. See docs/evidence/exhaustive-search.md."""

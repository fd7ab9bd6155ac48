"""Visits every state that the real firmware can reach on a small train. See docs/exhaustive-search.md."""

"""Tests of the tests: mutation testing and fuzzing. Not part of the wheel. See docs/testing.md."""

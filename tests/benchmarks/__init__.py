"""Measurements, which `make bench` and its siblings print. They are not tests."""

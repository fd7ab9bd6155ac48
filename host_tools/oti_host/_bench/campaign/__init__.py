"""Campaigns: many generated runs under a judge, with each failure shrunk to a scenario file."""

"""Talks to a board over its USB console: reads what it holds, and replaces its firmware."""

"""A radio train on the bench: its track and motion, GNSS receivers, and the shared channel."""

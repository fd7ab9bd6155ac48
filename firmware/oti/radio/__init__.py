"""The radio OCN: a head unit and a portable tail unit, each with a modem and a GNSS receiver.

See docs/reference/radio.md. A wired unit imports nothing from here.
"""

"""The layer for the Raspberry Pi Pico: the only code that touches hardware. See docs/reference/board.md."""

from oti.board.supervisor import run

__all__ = ["run"]

"""A moving block trackside for a plain line, to X2Rail-5 D4.1 Part 3. See docs/reference/moving-block.md.

A bare id in this package, such as TrainLoc-8, is that document's REQ-TrainLoc-8.
"""

from oti_host._trackside.moving_block.areas import Reason
from oti_host._trackside.moving_block.dispatcher import RefusedError
from oti_host._trackside.moving_block.settings import Reaction, Settings, Variant
from oti_host._trackside.moving_block.trackside import MovingBlock
from oti_host._trackside.moving_block.train import MovementAuthority

__all__ = ["MovementAuthority", "MovingBlock", "Reaction", "Reason", "RefusedError", "Settings", "Variant"]

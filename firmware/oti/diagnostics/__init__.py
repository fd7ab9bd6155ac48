"""Wagon and cargo diagnostics, and the composition by name. See docs/reference/diagnostics.md.

Nothing here is part of the safety function. `service.py` is the only way in, and lets no exception out.
A unit whose configuration has no `sensors` line loads none of it, for memory.
"""

from oti.base.config import MAX_BYTES, Config
from oti.base.fields import FORMAT
from oti.base.log import Log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from oti.diagnostics.service import Diagnostics

SENSORS = 4  # the channel of the board's readings


def find_line(image: bytes | bytearray) -> bytes:
    for line in bytes(image[:MAX_BYTES]).split(b"\n"):
        if line.startswith(FORMAT.encode() + b" sensors "):
            return line.rstrip(b"\r")
    return b""


def load(config: Config, image: bytes | bytearray, log: Log) -> "Diagnostics | None":
    """Importing takes long on a board, so call this before the watchdog runs."""
    line = find_line(image)
    if not line:
        return None
    from oti.diagnostics.service import Diagnostics

    return Diagnostics(config, line, log)

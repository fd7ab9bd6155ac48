"""Host tools for the OTI firmware.

The public API is the `oti` command and the names in `__all__`. Modules that start with `_` are private.
"""

from oti_host._formats.errors import InputError

__all__ = ["InputError"]

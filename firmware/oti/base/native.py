"""Lets viper functions run unchanged on CPython, where their pointers are plain buffers.

MicroPython's compiler knows `@micropython.viper`, `ptr8` and `ptr32` by name and never looks them up.
"""

TYPE_CHECKING = False

if TYPE_CHECKING:
    from typing import Any

    import micropython  # type: ignore[import-not-found, unused-ignore]

    ptr8 = Any

    def ptr32(words: Any) -> Any: ...
else:
    ptr8 = bytearray

    def ptr32(words: object) -> object:
        return words

    class micropython:
        viper = staticmethod(ptr32)


__all__ = ["micropython", "ptr8", "ptr32"]

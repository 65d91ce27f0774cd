"""Owns the library's objects."""

import ctypes
import weakref
from typing import Any

from ._library import call, is_inherited, library


class Handle:
    """Closes an object of the library when asked, or when it is collected.

    The value stays after that: the library never uses one twice, and itself refuses those that are closed.
    """

    def __init__(self, function: str, *arguments: Any) -> None:
        """Calls a function whose last argument receives a handle."""
        made = ctypes.c_void_p()
        call(function, *arguments, made)
        self.value = made.value
        self._closer = weakref.finalize(self, _close, made.value)
        self._closer.atexit = False

    @property
    def is_closed(self) -> bool:
        return not self._closer.alive

    def close(self) -> None:
        self._closer()


def _close(value: int | None) -> None:
    if not is_inherited():
        library().qf_close(value)

"""Loads libquietfield when it is first needed, and turns its codes into exceptions."""

import ctypes
import os
from typing import Any

from ._errors import InputError, QuietFieldError, StateError
from ._header import ARGUMENTS, RETURNS, Code
from ._processor import supported_levels

_FILE = "libquietfield.so"

_EXCEPTIONS: dict[int, type[Exception]] = {
    Code.BAD_INPUT: InputError,
    Code.BAD_HANDLE: StateError,
    Code.BAD_STATE: StateError,
    Code.IO: OSError,
    Code.NO_MEMORY: MemoryError,
}

_loaded: ctypes.CDLL | None = None
_is_inherited = False


def library() -> ctypes.CDLL:
    """The library, whose functions release the GIL."""
    global _loaded
    if _is_inherited:
        raise StateError(
            "This process was forked from one that had used QuietField, whose threads do not survive a fork. "
            'Start workers with multiprocessing.get_context("spawn"), or fork before the first use.'
        )
    if _loaded is None:
        _loaded = _load()
    return _loaded


def is_inherited() -> bool:
    """Whether the library was loaded before a fork that made this process, and so must not be called."""
    return _is_inherited


def failure(code: int) -> Exception:
    """The exception for the code that this thread's latest call returned."""
    return _EXCEPTIONS.get(code, QuietFieldError)(library().qf_last_error().decode())


def call(function: str, *arguments: Any) -> None:
    """Calls a function that returns a code, and raises if it failed."""
    code = getattr(library(), function)(*arguments)
    if code:
        raise failure(code)


def version() -> str:
    """QuietField's version, such as "0.2.0"."""
    return str(library().qf_version().decode())


def vector_bits() -> int:
    """The width of the vectors in the build that was chosen for this processor: 128, 256 or 512."""
    return int(library().qf_vector_bits())


def _load() -> ctypes.CDLL:
    folder = os.path.abspath(os.environ.get("QUIETFIELD_LIBRARY") or os.path.join(os.path.dirname(__file__), "native"))
    wider = (os.path.join(folder, "glibc-hwcaps", level, _FILE) for level in supported_levels())
    path = next(filter(os.path.isfile, wider), os.path.join(folder, _FILE))
    try:
        loaded = ctypes.CDLL(path)
        for name, arguments in ARGUMENTS.items():
            function = getattr(loaded, name)
            function.argtypes = arguments
            function.restype = RETURNS.get(name, ctypes.c_int32)
    except (OSError, AttributeError) as cause:
        raise QuietFieldError(
            f"QuietField's library cannot be loaded: {cause}. Install the package with pip, or set QUIETFIELD_LIBRARY "
            "to a folder that src/QuietField.Native/build.sh has filled."
        ) from None
    return loaded


def _after_fork() -> None:
    global _is_inherited
    _is_inherited = _loaded is not None


os.register_at_fork(after_in_child=_after_fork)

"""Loads libquietfield when it is first needed, and turns its codes into exceptions."""

import ctypes
import os
import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from . import _hosted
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

_loaded: SimpleNamespace | None = None

# A runtime cannot be started twice.
_loading = threading.Lock()
_is_inherited = False


def library() -> SimpleNamespace:
    """The functions of quietfield.h, which release the GIL."""
    global _loaded
    if _is_inherited:
        raise StateError(
            "This process was forked from one that had used QuietField, whose threads do not survive a fork. "
            'Start workers with multiprocessing.get_context("spawn"), or fork before the first use.'
        )
    if _loaded is None:
        with _loading:
            _loaded = _loaded or _load()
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
    """QuietField's version, such as "0.4.0"."""
    return str(library().qf_version().decode())


def vector_bits() -> int:
    """The width of the vectors in the build that was chosen for this processor: 128, 256 or 512."""
    return int(library().qf_vector_bits())


def _load() -> SimpleNamespace:
    folder = os.path.abspath(os.environ.get("QUIETFIELD_LIBRARY") or os.path.join(os.path.dirname(__file__), "native"))
    runtime = os.path.join(folder, "runtime")
    functions = SimpleNamespace()
    try:
        find = _hosted.start(runtime) if os.path.isdir(runtime) else _open_native(folder)
        for name, arguments in ARGUMENTS.items():
            address = find(name.encode())
            if not address:
                raise OSError(f"it has no {name}, so it is of an older release")
            setattr(functions, name, ctypes.CFUNCTYPE(RETURNS.get(name, ctypes.c_int32), *arguments)(address))
    except (OSError, AttributeError) as cause:
        raise QuietFieldError(
            f"QuietField's library cannot be loaded: {cause}. Install the package with pip, or set QUIETFIELD_LIBRARY "
            "to a folder with the library for this system."
        ) from None
    return functions


def _open_native(folder: str) -> Callable[[bytes], int | None]:
    """Opens the widest build that was compiled ahead of time, and gives the function that finds its addresses."""
    wider = (os.path.join(folder, "glibc-hwcaps", level, _FILE) for level in supported_levels())
    path = next(filter(os.path.isfile, wider), os.path.join(folder, _FILE))
    opened = ctypes.CDLL(path)
    return lambda name: ctypes.cast(opened[name.decode()], ctypes.c_void_p).value


def _after_fork() -> None:
    global _is_inherited
    _is_inherited = _loaded is not None or _loading.locked()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

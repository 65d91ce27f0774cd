"""Starts the .NET runtime that a hosted build carries, as src/QuietField.Native/Hosted/host.c does for C."""

import ctypes
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_RUNTIME_FILE = {"win32": "coreclr.dll", "darwin": "libcoreclr.dylib"}.get(sys.platform, "libcoreclr.so")

# Without this, the runtime would listen for debuggers, through files that it leaves in the temporary folder.
_DIAGNOSTICS = "DOTNET_EnableDiagnostics"

# More than a struct sigaction takes on any system.
_SIGACTION_BYTES = 512


def start(folder: str) -> Callable[[bytes], int | None]:
    """Starts the runtime in a folder, and gives the function that finds each address by its name in quietfield.h."""
    if os.pathsep in folder:
        raise OSError(f"it cannot run from {folder}, as that name has a '{os.pathsep}'")
    folder = os.path.join(folder, "")
    properties = {
        "TRUSTED_PLATFORM_ASSEMBLIES": folder + "System.Private.CoreLib.dll",
        "APP_PATHS": folder,
        "APP_CONTEXT_BASE_DIRECTORY": folder,
        "NATIVE_DLL_SEARCH_DIRECTORIES": folder,
        "System.Globalization.Invariant": "true",
        "System.GC.Concurrent": "false",
        "System.Runtime.TieredPGO": "false",
        "System.Diagnostics.Tracing.EventSource.IsSupported": "false",
    }
    texts = ctypes.c_char_p * len(properties)
    keys, values = texts(*map(os.fsencode, properties)), texts(*map(os.fsencode, properties.values()))
    runtime = ctypes.CDLL(folder + _RUNTIME_FILE)
    host, domain, find = ctypes.c_void_p(), ctypes.c_uint(), ctypes.c_void_p()
    with _without_diagnostics(), _keeping_signals():
        program = os.fsencode(sys.executable)
        _check(runtime.coreclr_initialize(
            program, b"quietfield", len(properties), keys, values, ctypes.byref(host), ctypes.byref(domain)
        ))
    _check(runtime.coreclr_create_delegate(
        host, domain, b"libquietfield", b"QuietField.Native.ExportTable", b"Find", ctypes.byref(find)
    ))
    return ctypes.cast(find, ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p))


def _check(result: int) -> None:
    if result < 0:
        raise OSError(
            f"its .NET runtime did not start (error 0x{ctypes.c_uint32(result).value:08X}). A file may be missing, "
            "or this process may hold another runtime, as with pythonnet"
        )


@contextmanager
def _without_diagnostics() -> Iterator[None]:
    is_chosen = _DIAGNOSTICS in os.environ
    os.environ.setdefault(_DIAGNOSTICS, "0")
    try:
        yield
    finally:
        if not is_chosen:
            del os.environ[_DIAGNOSTICS]


@contextmanager
def _keeping_signals() -> Iterator[None]:
    """The runtime takes the signals that end a program, and needs none of them. signal.signal is for one thread."""
    if sys.platform == "win32":
        yield
        return
    sigaction = ctypes.CDLL(None).sigaction
    numbers = signal.SIGINT, signal.SIGQUIT, signal.SIGTERM
    handlers = {int(number): ctypes.create_string_buffer(_SIGACTION_BYTES) for number in numbers}
    for number, handler in handlers.items():
        sigaction(number, None, handler)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            sigaction(number, handler, None)

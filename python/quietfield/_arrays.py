"""Checks numbers and arrays, and moves them to and from the library."""

import ctypes
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._errors import InputError, InputTypeError
from ._header import MOST_AXES, CArray
from ._library import call, library

Array: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"

# Other words for the axis of a path's inputs.
_SYNONYMS = {"input": "loudspeaker", "source": "loudspeaker"}


class Paths(NamedTuple):
    """Impulse responses as [microphone, input, tap], and their rate in hertz. It is a table of a scenario's paths."""

    data: Array
    sample_rate: float


def taps_of(paths: Paths, sample_rate: object, name: str) -> Array:
    """Loaded paths as an array, where they are needed at some rate."""
    if paths.sample_rate != real_number(sample_rate, "sample_rate"):
        raise InputError(
            f"{name} has paths at {paths.sample_rate:g} Hz, but sample_rate is {sample_rate}. Load them at that rate."
        )
    return paths.data


def real_number(value: object, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a real number; got {type(value).__name__}.")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name} is too large.") from None


def flag(value: object, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InputTypeError(f"{name} must be True or False; got {type(value).__name__}.")
    return bool(value)


def numeric(value: object, name: str, *, allows_complex: bool = True) -> Array:
    """An array of numbers, of whatever type and layout they came in."""
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        raise InputError(f"{name} has masked values. Fill them first.")
    try:
        array = np.asarray(value)
    except ValueError as cause:
        raise InputError(f"{name} is not an array: {cause}") from None
    if array.dtype.kind not in ("iufc" if allows_complex else "iuf"):
        wanted = "numbers" if allows_complex else "real numbers"
        got = f"an array of {array.dtype}" if array.ndim else type(value).__name__
        raise InputTypeError(f"{name} must be an array of {wanted}; got {got}.")
    return array


def signals(value: object, channels: int, name: str) -> Array:
    """Real signals as [sample, channel], in any type and layout. A vector is one channel."""
    array = numeric(value, name, allows_complex=False)
    if array.ndim == 1 and channels == 1:
        return array[:, np.newaxis]
    if array.ndim != 2 or array.shape[1] != channels:
        raise InputError(f"{name} must be [sample, channel], of shape (n, {channels}); got {array.shape}.")
    return array


def in_order(value: object, axes: Sequence[str] | None, order: Sequence[str], name: str) -> Array:
    """Puts an array's named axes in some order. Those that it lacks get the length 1."""
    array = numeric(value, name)
    if axes is None:
        return array
    if not isinstance(axes, (list, tuple)) or not all(isinstance(axis, str) for axis in axes):
        raise InputTypeError(f"axes must be a list of names, such as {list(order)}; got {axes!r}.")
    names = [_SYNONYMS.get(axis.lower(), axis.lower()) for axis in axes]
    if len(set(names) & set(order)) != len(names) or len(names) != array.ndim:
        raise InputError(f"axes must name each axis of {name} {array.shape} once, from {list(order)}; got {axes!r}.")
    missing = [axis for axis in order if axis not in names]
    return array.reshape(array.shape + (1,) * len(missing)).transpose([(names + missing).index(axis) for axis in order])


class Lent(CArray):
    """An array for the library to copy, which keeps its values alive meanwhile."""

    def __init__(self, value: object, name: str) -> None:
        array = numeric(value, name)
        if array.ndim > MOST_AXES:
            raise InputError(f"{name} has {array.ndim} axes, and {MOST_AXES} is the most.")
        is_complex = array.dtype.kind == "c"
        self._kept = np.require(array, np.complex128 if is_complex else np.float64, ["C", "A"])
        super().__init__(self._kept.ctypes.data, array.ndim, is_complex, array.shape)


def copy_of(flat: CArray) -> Array:
    array = np.empty(flat.shape[: flat.axes], np.complex128 if flat.is_complex else np.float64)
    ctypes.memmove(array.ctypes.data, flat.values, array.nbytes)
    return array


def take(flat: CArray) -> Array:
    """Copies an array that the library filled in, and releases it."""
    try:
        return copy_of(flat)
    finally:
        library().qf_free(flat.values)


def fetch(function: str, *arguments: Any) -> Array:
    """Calls a function whose last argument receives an array."""
    flat = CArray()
    call(function, *arguments, flat)
    return take(flat)

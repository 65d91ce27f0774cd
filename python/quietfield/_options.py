"""Writes dicts, lists, numbers and arrays as the library's options."""

import json
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._arrays import Lent, Paths, real_number, taps_of
from ._errors import InputError, InputTypeError
from ._header import CAlgorithm, CArray, COptions
from ._text import c_text

# No scenario is this deep, so one that is contains itself.
_DEEPEST = 32

# Under these keys, nested lists are measurements too.
_ARRAY_KEYS = {"data", "radiation", "error_weight", "noise", "errors", "reference_signals", "excitation"}


def plain(value: object, place: str, depth: int = 0) -> Any:
    """A tree as dicts, lists, str, bool, int, float and None, in which arrays and algorithms stay whole.

    Keys are put in lower case, as a file's are. Places are named by keys and dots, with lists counted from 1.
    """
    if depth > _DEEPEST:
        raise InputError(f"{place.split('.')[0]} is nested too deeply, or contains itself.")
    if value is None or isinstance(value, CAlgorithm):
        return value
    if "paths" in place.split(".")[:-1]:
        value = _as_table({"data": value} if isinstance(value, Paths) else value, place)
    if isinstance(value, Mapping):
        keys = [_key(key, place) for key in value]
        return {
            key: plain(item, f"{place}.{key}" if place else key, depth + 1) for key, item in zip(keys, value.values())
        }
    last = place.rpartition(".")[2]
    if last in _ARRAY_KEYS or last.endswith("_path"):
        return Lent(value, place)
    if isinstance(value, (str, os.PathLike)):
        return c_text(os.fsdecode(value), place).decode()
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if isinstance(value, numbers.Real):
        number = real_number(value, place)
        return int(value) if isinstance(value, numbers.Integral) else number
    if isinstance(value, Sequence) and not isinstance(value, (bytes, bytearray)):
        return [plain(item, f"{place}.{number}", depth + 1) for number, item in enumerate(value, 1)]
    if hasattr(value, "__array__") and not isinstance(value, (np.generic, type)):
        array = np.asanyarray(value)
        is_measurement = array.ndim > 0 and array.dtype.kind in "iufc"
        return Lent(array, place) if is_measurement else plain(array.tolist(), place, depth + 1)
    raise InputTypeError(f"{place} cannot be of type {type(value).__name__}.")


def _as_table(table: object, place: str) -> object:
    """A table of paths whose data came from load_paths gets their rate too."""
    if not isinstance(table, Mapping) or not isinstance(paths := table.get("data"), Paths):
        return table
    rate = table.get("sample_rate") or paths.sample_rate
    return {**table, "data": taps_of(paths, rate, f"{place}.data"), "sample_rate": rate}


def _key(key: object, place: str) -> str:
    # Absorption is given by band, in whole hertz.
    if isinstance(key, numbers.Real) and real_number(key, "A key").is_integer():
        return f"{float(key):.0f}"
    if not isinstance(key, str):
        raise InputTypeError(f"The keys of {place or 'a scenario'} must be text; got {key!r}.")
    if key.startswith("$"):
        raise InputError(f"{place or 'A scenario'} has no key {key!r}.")
    return c_text(key, "A key").decode().lower()


class Options(COptions):
    """Named values for the library, which keeps alive all that they point to."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._arrays: list[Lent] = []
        self._algorithms: list[CAlgorithm] = []
        text = json.dumps(self._numbered(plain(values, "")))
        super().__init__(
            text.encode(),
            (CArray * len(self._arrays))(*self._arrays),
            len(self._arrays),
            (CAlgorithm * len(self._algorithms))(*self._algorithms),
            len(self._algorithms),
        )

    def _numbered(self, value: Any) -> Any:
        """Sets aside what JSON cannot hold, and leaves its number in its place."""
        if isinstance(value, dict):
            return {key: self._numbered(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._numbered(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            value = Lent(value, "A number")
        if isinstance(value, Lent):
            self._arrays.append(value)
            return {"$array": len(self._arrays) - 1}
        if isinstance(value, CAlgorithm):
            if value not in self._algorithms:
                self._algorithms.append(value)
            return {"$algorithm": self._algorithms.index(value)}
        return value

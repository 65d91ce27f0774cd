"""Reads the results' CSV files as structured arrays."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ._arrays import Array

_TEXT_COLUMNS = {"controller", "method", "title", "warnings", "error"}
_FLAGS = {"true": "1", "false": "0"}

# The apostrophe that keeps a spreadsheet from taking a cell for a formula.
_FORMULA_GUARD = re.compile(r"(?:^|(?<=;))'(?=[ \"]*[=+@-])")


def read_table(text: str, controllers: Sequence[str]) -> Array:
    """A field for each column. The first may be text; the rest are float64, with NaN where there is no value."""
    header, *rows = csv.reader(io.StringIO(text))
    first, *rest = zip(*rows)
    if header[0] == "controller":
        names = {cell: _controller(cell, controllers) for cell in set(first)}
        first = tuple(names[cell] for cell in first)
    columns = [np.array(first), *(np.array([float(cell or "nan") for cell in cells]) for cells in rest)]
    return _structured(header, columns)


def read_study(text: str, varied: Sequence[str]) -> Array:
    """A field for each column: whole numbers where they count, flags, float64 with NaN for no value, or else text."""
    header, *rows = csv.reader(io.StringIO(text))
    counts = {"run", "seed", *varied}
    columns = [_column(name, cells, name in counts) for name, cells in zip(header, zip(*rows))]
    return _structured(header, columns)


def _column(name: str, cells: Sequence[str], may_count: bool) -> Array:
    if name not in _TEXT_COLUMNS:
        if set(cells) <= _FLAGS.keys():
            return np.array([cell == "true" for cell in cells])
        if may_count and all(cell.removeprefix("-").isdecimal() for cell in cells):
            return np.array([int(cell) for cell in cells])
        with suppress(ValueError):
            return np.array([float(_FLAGS.get(cell, cell or "nan")) for cell in cells])
    return np.array([_FORMULA_GUARD.sub("", cell) for cell in cells])


def _structured(header: Sequence[str], columns: Sequence[Array]) -> Array:
    table = np.empty(len(columns[0]), [(name, column.dtype) for name, column in zip(header, columns)])
    for name, column in zip(header, columns):
        table[name] = column
    return table


def _controller(cell: str, controllers: Sequence[str]) -> str:
    """A cell has apostrophes where a spreadsheet would otherwise take a name for a formula."""
    if cell in controllers:
        return cell
    return next((name for name in controllers if name.replace("'", "") == cell.replace("'", "")), cell)

"""Reads the results' CSV files as structured arrays."""

import csv
import io
from collections.abc import Sequence

import numpy as np

from ._arrays import Array


def read_table(text: str, controllers: Sequence[str]) -> Array:
    """A field for each column. The first may be text; the rest are float64, with NaN where there is no value."""
    header, *rows = csv.reader(io.StringIO(text))
    first, *rest = zip(*rows)
    if header[0] == "controller":
        names = {cell: _controller(cell, controllers) for cell in set(first)}
        first = tuple(names[cell] for cell in first)
    columns = [np.array(first), *(np.array([float(cell or "nan") for cell in cells]) for cells in rest)]
    table = np.empty(len(rows), [(name, column.dtype) for name, column in zip(header, columns)])
    for name, column in zip(header, columns):
        table[name] = column
    return table


def _controller(cell: str, controllers: Sequence[str]) -> str:
    """A cell has apostrophes where a spreadsheet would otherwise take a name for a formula."""
    if cell in controllers:
        return cell
    return next((name for name in controllers if name.replace("'", "") == cell.replace("'", "")), cell)

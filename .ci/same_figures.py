"""Checks that two summaries hold the same results: same_figures.py same|other EXPECTED ACTUAL.

The first word says whether both come from the same kind of processor.
"""

import json
import math
import sys
from typing import Any

# Other vectors round differently, and a design's iterations then stop elsewhere, which moves C by up to 0.1%.
TOLERANCE_DB = {"same": 1e-6, "other": 0.02}[sys.argv[1]]


def is_close(expected: float, actual: float, place: str) -> bool:
    if place.endswith(("_db", "_dba")):
        return abs(expected - actual) <= TOLERANCE_DB
    return math.isclose(expected, actual, rel_tol=10 ** (TOLERANCE_DB / 10) - 1)


def compare(expected: Any, actual: Any, place: str) -> None:
    if isinstance(expected, dict) and isinstance(actual, dict) and expected.keys() == actual.keys():
        for key in expected:
            compare(expected[key], actual[key], f"{place}.{key}")
    elif isinstance(expected, list) and isinstance(actual, list) and len(expected) == len(actual):
        for index, (one, other) in enumerate(zip(expected, actual)):
            compare(one, other, f"{place}[{index}]")
    elif expected != actual:
        are_numbers = all(isinstance(value, (int, float)) for value in (expected, actual))
        if not (are_numbers and is_close(expected, actual, place)):
            sys.exit(f"{place} is {actual}, but the tool gives {expected}.")


def results(path: str) -> Any:
    with open(path, encoding="utf-8") as file:
        return json.load(file)["results"] or sys.exit(f"{path} has no results.")


compare(results(sys.argv[2]), results(sys.argv[3]), f"{sys.argv[3]}: results")

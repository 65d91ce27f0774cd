"""Sample jobs, and ways to run them elsewhere."""

import json
import math
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
RATE = 4000

# Only a hang takes this long.
HANG_SECONDS = 120

# The tool and the library may use vectors of different widths, which round differently.
TOLERANCE = 1e-6

LOUDSPEAKERS = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0.2]])
MICROPHONES = np.array([[0.2, 0, 0], [-0.1, 0.2, 0]])


def responses(outputs, inputs, delay, seed):
    """Short decaying paths, as [output, input, tap]."""
    tails = np.random.default_rng(seed).normal(size=(outputs, inputs, 6)) * 0.5 ** np.arange(6)
    return np.concatenate([np.zeros((outputs, inputs, delay)), tails], axis=2)


SECONDARY = responses(2, 3, delay=4, seed=1)
PRIMARY = responses(2, 1, delay=12, seed=2)


def measured(*controllers, duration=1):
    """A broadband scenario from arrays."""
    return {
        "paths": {
            "secondary": {"data": SECONDARY, "sample_rate": RATE},
            "primary": {"data": PRIMARY, "sample_rate": RATE},
        },
        "sources": [{}],
        "broadband": {"sample_rate": RATE, "taps": 16, "duration": duration},
        "controllers": list(controllers) or [{"method": "budget", "radiation_ratio": 0.5}],
    }


def through(paths, signals):
    """Convolves [sample, input] with [output, input, tap]."""
    rows = [sum(np.convolve(signal, path) for signal, path in zip(signals.T, row)) for row in paths]
    return np.stack(rows, axis=1)[: len(signals)]


def noise(samples, channels, seed=0):
    return np.random.default_rng(seed).normal(size=(samples, channels))


def tool(*arguments):
    """Runs the .NET tool that QUIETFIELD_COMMAND names."""
    import pytest  # The interpreters that tests start import this module too, and should start quickly.

    command = os.environ.get("QUIETFIELD_COMMAND") or pytest.skip("QUIETFIELD_COMMAND names no tool to compare with")
    return subprocess.run([command, *map(str, arguments)], capture_output=True, text=True, timeout=HANG_SECONDS)


def tool_summary(*arguments, out):
    done = tool(*arguments, "--out", out, "--json", "--no-report")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def python(code, *before, **environment):
    """Runs code in a new interpreter, which must end well and quietly, and gives the words that it printed."""
    start = "import numpy as np, quietfield as qf\nfrom support import *\n"
    paths = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [*before, sys.executable, "-c", start + textwrap.dedent(code)],
        env={**os.environ, "PYTHONPATH": paths, **environment},
        capture_output=True,
        text=True,
        timeout=HANG_SECONDS,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def assert_same(ours, theirs, place="summary"):
    """Compares two trees of JSON."""
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs), place
        for key in theirs:
            assert_same(ours[key], theirs[key], f"{place}.{key}")
    elif isinstance(theirs, list):
        assert len(ours) == len(theirs), place
        for index, pair in enumerate(zip(ours, theirs)):
            assert_same(*pair, f"{place}.{index}")
    elif isinstance(theirs, float):
        assert math.isclose(ours, theirs, rel_tol=TOLERANCE, abs_tol=TOLERANCE * place.endswith("_db")), place
    else:
        assert ours == theirs, place


def toml(tables):
    """A scenario's text, with each table in line."""

    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{key} = {value(inner)}" for key, inner in item.items()) + "}"
        return "[" + ", ".join(map(value, item)) + "]" if isinstance(item, list) else json.dumps(item)

    return "".join(f"{key} = {value(item)}\n" for key, item in tables.items())

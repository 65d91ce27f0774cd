"""The example scenarios, and the paper's experiments."""

import ctypes
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import InputTypeError
from ._jobs import execute, warn
from ._library import call
from ._paths import load_paths
from ._progress import Progress
from ._results import Results
from ._settings import Settings
from ._text import FileName, c_path, c_text, take_lines

_EXPERIMENTS = ("convergence", "sweep", "swap")


def examples() -> dict[str, str]:
    """Each example's name, and what it is for."""
    lines = ctypes.c_void_p()
    call("qf_example_list", lines)
    return dict(line.split(" ", 1) for line in take_lines(lines))


def example(name: str) -> dict[str, Any]:
    """An example as a dict that needs no files, to change or to run as it is: `run(example("ears"))`.

    Args:
        name: One of `examples()`.
    """
    import tempfile  # These are slow to import.
    import tomllib

    with tempfile.TemporaryDirectory() as folder:
        tables = tomllib.loads(write_example(name, Path(folder, "example.toml")).read_text(encoding="utf-8"))
        for key, table in tables.get("paths", {}).items():
            tables["paths"][key] = load_paths(Path(folder, table["file"]))._asdict()
        if "file" in tables.get("loudspeakers", {}):
            positions = Path(folder, tables["loudspeakers"].pop("file"))
            tables["loudspeakers"]["positions"] = np.loadtxt(positions, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    return tables


def write_example(name: str, file: FileName) -> Path:
    """Writes an example with its comments and any data, as `quietfield init` does, and gives its path.

    Args:
        name: One of `examples()`.
        file: The scenario file. None is ever replaced.
    """
    if not isinstance(name, str):
        raise InputTypeError(f"name must be a str; got {type(name).__name__}.")
    path = c_path(file, "file")
    call("qf_example_write", c_text(name, "name"), path)
    return Path(path.decode())


def paper(settings: Settings = None, *, threads: int | None = None, progress: Progress = None) -> dict[str, Results]:
    """Runs the experiments of Kojima et al. (arXiv 2306.08855), and gives "convergence", "sweep" and "swap".

    The arguments are those of `run`, and apply to each experiment.
    """
    results = {name: execute("run", example(f"paper-{name}"), settings, (), threads, progress) for name in _EXPERIMENTS}
    for result in results.values():
        warn(result.warnings)
    return results

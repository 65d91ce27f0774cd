"""One run of a study, wherever an executor puts it."""

import copy
import json
import os
import pickle
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from ._errors import QuietFieldError
from ._jobs import execute
from ._library import is_inherited


class Task(NamedTuple):
    """All that a worker needs. Files that the scenario names must be at the same paths there."""

    job: str
    scenario: Mapping[str, Any]
    settings: list[str]


def summary_of(task: Task) -> str:
    """Does a run on one thread, since the executor fills the cores, and gives its summary as JSON."""
    if is_inherited():
        return _in_new_interpreter(task)

    # Each run gets algorithms of its own, as threads would otherwise share their state.
    scenario = {
        key: copy.deepcopy(value) if str(key).lower() == "controllers" else value
        for key, value in task.scenario.items()
    }
    return json.dumps(execute(task.job, scenario, task.settings, (), threads=1, progress=False).summary)


def cause_of(failure: BaseException) -> str:
    """What the table says of a run that failed."""
    return str(failure) if isinstance(failure, QuietFieldError) else f"{type(failure).__name__}: {failure}"


def main() -> None:
    """Does the task on standard input. Its summary is the last line printed."""
    try:
        print("\n" + summary_of(pickle.load(sys.stdin.buffer)))
    except Exception as failure:
        sys.exit(cause_of(failure))


def _in_new_interpreter(task: Task) -> str:
    """A process pool's worker that was forked after the library was loaded cannot call it."""
    import subprocess  # It is slow to import.

    done = subprocess.run(
        [sys.executable, "-c", f"from {__name__} import main; main()"],
        input=pickle.dumps(task),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )
    if done.returncode != 0:
        raise QuietFieldError(done.stderr.decode(errors="replace").strip() or f"Its exit code was {done.returncode}.")
    return done.stdout.splitlines()[-1].decode()

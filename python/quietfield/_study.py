"""Studies: every combination of some values, with several seeds, on any executor."""

import ctypes
import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._algorithms import OwnAlgorithms
from ._arrays import Array, flag
from ._errors import InputError, InputTypeError
from ._handle import Handle
from ._jobs import execute, warn
from ._library import call
from ._options import Options
from ._progress import Progress, reporter
from ._results import Results
from ._scenario import Scenario, scenario_options
from ._settings import Settings, setting_texts
from ._tables import read_study
from ._text import FileName, c_path, take_lines, take_text

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from ._worker import Task


class Study:
    """What `study` gave."""

    table: Array
    """As study.csv: a structured array with a row for each run, controller and frequency.

    Its fields are each varied key, "seed", "controller", "run", the summary's fields, "warnings" and "error". A run
    that failed has one row, with the cause in "error".
    """
    summary: dict[str, Any]
    """As the study's summary.json."""

    def __init__(self, summary: dict[str, Any], scenario: Scenario, folder: Path) -> None:
        import tomllib  # It is slow to import.

        def tables(combination: Mapping[str, Any]) -> tuple[Mapping[str, Any], list[str]]:
            if isinstance(scenario, Mapping):
                return scenario, combination["settings"]
            resolved = folder / combination["folder"] / "scenario.resolved.toml"
            return tomllib.loads(resolved.read_text(encoding="utf-8")), []

        self.summary = summary
        self._scenarios = [None if one["error"] else tables(one) for one in summary["combinations"]]

    def results(self, run: int, *, progress: Progress = None) -> Results:
        """Does one run again, by its number in the table, and gives its curves, filters and report."""
        job, scenario, settings = self._task(run)
        return execute(job, scenario, settings, (), None, progress)

    def _task(self, run: int) -> "Task":
        from ._worker import Task

        if run not in range(1, self.summary["runs"] + 1):
            raise InputError(f"There is no run {run!r}. The runs are from 1 to {self.summary['runs']}.")
        index, repeat = divmod(int(run) - 1, self.summary["seeds"])
        combination = self.summary["combinations"][index]
        if (known := self._scenarios[index]) is None:
            raise InputError(combination["error"])
        tables, settings = known
        return Task(self.summary["job"], tables, [*settings, f"sensors.seed={combination['first_seed'] + repeat}"])

    def __repr__(self) -> str:
        return "{title}: a study of {runs} runs, of which {failed} failed".format(**self.summary)


def study(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    *,
    settings: Settings = None,
    design: bool = False,
    folder: "FileName | None" = None,
    executor: "Executor | None" = None,
    report: bool = True,
    progress: Progress = None,
) -> Study:
    """Runs every combination of some values with several seeds. A run that fails is recorded, and the rest go on.

    Args:
        scenario: As for `run`. Each run gets a copy of any algorithm of your own.
        vary: The values of each key, as settings take them: {"broadband.taps": [64, 128]}.
        seeds: How many each combination gets, from the scenario's own up.
        settings: Changes for every run.
        design: Whether to design the filters, in place of adapting them.
        folder: Where to keep each run as it ends, and to write study.csv. The runs that it holds are not repeated.
        executor: Any `concurrent.futures.Executor`; by default a thread for each core. Each run takes one thread.
        report: Whether the folder gets report.html and its figures too.
        progress: As for `run`.
    """
    import tempfile  # These are slow to import.
    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

    has_report = flag(report, "report") and folder is not None
    plan = {"vary": _vary_texts(vary), "seeds": seeds, "design": design, "settings": setting_texts(settings)}
    with ExitStack() as stack:
        if executor is None:
            executor = ThreadPoolExecutor(_cores())
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        elif isinstance(executor, ProcessPoolExecutor):
            # Workers that are forked before the library is loaded can load it for themselves.
            executor.submit(int).result()
        elif not callable(getattr(executor, "submit", None)):
            raise InputTypeError(f"executor must be a concurrent.futures.Executor; got {type(executor).__name__}.")
        place = stack.enter_context(tempfile.TemporaryDirectory()) if folder is None else folder
        root = Path(c_path(place, "folder").decode())
        books = _open(scenario, {**plan, "folder": str(root)})
        stack.callback(books.close)
        found = Study(json.loads(take_text(_handed("qf_study_summary", books))), scenario, root)
        with reporter(progress, "study") as show:
            _do_pending(found, books, executor, show)
        call("qf_study_finish", books.value, has_report)
        found.summary = json.loads((root / "summary.json").read_bytes())
        found.table = read_study((root / "study.csv").read_text(encoding="utf-8"), found.summary["keys"])
    warn(found.summary["warnings"])
    return found


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _vary_texts(vary: Mapping[str, Iterable[Any]] | None) -> list[str]:
    """Each key with its values, as the command's --vary takes them."""
    if not isinstance(vary, (Mapping, type(None))):
        raise InputTypeError('vary must be a dict, such as {"broadband.taps": [64, 128]}.')
    texts = []
    for key, values in (vary or {}).items():
        if isinstance(values, (str, Mapping)) or not isinstance(values, Iterable):
            raise InputTypeError(f"vary[{key!r}] must be a list of values; got {type(values).__name__}.")
        each = (setting_texts({key: value})[0].partition("=")[2] for value in values)
        texts.append(f"{key}={','.join(each)}")
    return texts


def _open(scenario: Scenario, plan: Mapping[str, Any]) -> Handle:
    if not isinstance(scenario, Mapping):
        return Handle("qf_study_open", c_path(scenario, "scenario"), None, Options(plan))
    own = OwnAlgorithms()
    tables = scenario_options(scenario, [], own)
    return Handle("qf_study_open", None, tables, Options({**plan, "tag": _fingerprint(own.algorithms)}))


def _fingerprint(algorithms: list[Any]) -> str:
    """Changes with the algorithms' code and attributes, so that the runs of an earlier version are not reused."""
    import hashlib  # These are slow to import.
    import inspect
    import pickle

    if not algorithms:
        return ""
    try:
        digest = hashlib.sha256(pickle.dumps([(type(one).__name__, one.__getstate__()) for one in algorithms]))
    except (pickle.PicklingError, TypeError, AttributeError):
        return os.urandom(16).hex()
    for algorithm in algorithms:
        for _, method in inspect.getmembers(type(algorithm), inspect.isfunction):
            digest.update(method.__code__.co_code)
            with suppress(OSError):
                digest.update(inspect.getsource(method).encode())
    return digest.hexdigest()


def _handed(function: str, books: Handle) -> ctypes.c_void_p:
    text = ctypes.c_void_p()
    call(function, books.value, text)
    return text


def _do_pending(found: Study, books: Handle, executor: "Executor", show: Callable[[float], object]) -> None:
    from concurrent.futures import CancelledError, as_completed

    from ._worker import cause_of, summary_of

    def record(future: "Future[str]") -> None:
        failure = CancelledError("the executor dropped it") if future.cancelled() else future.exception()
        summary = None if failure else future.result().encode()
        cause = cause_of(failure).encode(errors="replace") if failure else None
        call("qf_study_record", books.value, running.pop(future), summary, cause)

    pending = [int(run) for run in take_lines(_handed("qf_study_pending", books))]
    running: dict[Future[str], int] = {}
    try:
        for run in pending:
            running[executor.submit(summary_of, found._task(run))] = run
        for future in as_completed(running):
            record(future)
            show(1 - len(running) / found.summary["runs"])
    finally:
        # After Ctrl-C, what has ended is kept, and what has not begun is withdrawn.
        for future in list(running):
            if not future.cancel() and future.done():
                record(future)
    show(1.0)

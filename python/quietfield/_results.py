"""What a job gave."""

import ctypes
import json
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, Self

from ._arrays import Array, fetch, flag
from ._display import as_html, as_text, cells_of
from ._errors import StateError
from ._handle import Handle
from ._library import call
from ._progress import Progress
from ._tables import read_table
from ._text import FileName, c_path, take_lines, take_text
from ._waiting import wait_for


class _Outcome(ABC):
    """What all jobs give. The figures are plain data, and only writing them needs the library."""

    summary: dict[str, Any]
    """As summary.json."""
    warnings: list[str]
    """What went wrong, or was treated specially."""

    def __init__(self, handle: Handle) -> None:
        self._handle: Handle | None = handle
        self.summary = json.loads(_text(handle, "summary.json"))
        self.warnings = self.summary["warnings"]

    def save(self, folder: FileName, *, report: bool = True, progress: Progress = None) -> Path:
        """Writes the files that the command would, and gives the folder. Earlier results move to its folder "earlier".

        Args:
            folder: It is made if need be.
            report: Whether to draw report.html and its figures too, which takes some seconds.
            progress: As for `run`.
        """
        if self._handle is None:
            raise StateError("Results that were pickled keep their figures, but cannot be saved. Save them before.")
        handle = self._handle
        name = c_path(folder, "folder")
        has_report = flag(report, "report")
        wait_for(lambda monitor: call("qf_results_save", handle.value, name, has_report, monitor), progress, "save")
        return Path(name.decode())

    def write_report(self, file: FileName, *, progress: Progress = None) -> Path:
        """Writes the report alone, as one HTML file that needs no network, and gives its path."""
        import tempfile  # It is slow to import.

        path = Path(c_path(file, "file").decode())
        with tempfile.TemporaryDirectory() as folder:
            path.write_bytes((self.save(folder, progress=progress) / "report.html").read_bytes())
        return path

    @abstractmethod
    def _table(self) -> tuple[str, list[list[str]]]:
        """The title and the cells to show."""

    def __repr__(self) -> str:
        return as_text(*self._table(), self.warnings)

    def _repr_html_(self) -> str:
        return as_html(*self._table(), self.warnings)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_handle": None}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


class Results(_Outcome):
    """What `run`, `design` or `place` gave."""

    controllers: list[str]
    """Their names, in order."""
    filters: dict[str, Array]
    """By controller, as its .npy file: float64 [loudspeaker, reference, tap], or in narrowband and for tones complex128
    [frequency, loudspeaker, reference]. Your own algorithm has none."""
    audio: dict[str, Array]
    """Broadband: "before" and "after-NAME", the last five seconds as [sample, microphone], times audio_gain."""
    tracked_paths: dict[str, Array]
    """The model of each controller with track_paths, as [microphone, loudspeaker, tap]."""
    placement: dict[str, Any]
    """From `place`, and otherwise empty: the "loudspeakers", "microphones" and "references" that were kept, by their
    numbers from 1, and their "score_db"."""
    placed: dict[str, Any]
    """From `place`: the settings that cut the scenario down to that choice, as in `run(scenario, results.placed)`.
    They hold its controllers too, and come after any other settings."""

    def __init__(self, handle: Handle) -> None:
        super().__init__(handle)
        self.placement = self.summary.get("placement", {})
        self.placed = _placed(_text(handle, "scenario.resolved.toml")) if self.placement else {}
        entries = {entry["controller"]: entry for entry in self.summary["results"]}
        self.controllers = list(entries)
        self.filters = {
            name: fetch("qf_results_filter", handle.value, name.encode())
            for name, entry in entries.items()
            if entry["method"] != "own" and entry.get("structure") != "orders"
        }
        names = ctypes.c_void_p()
        call("qf_results_names", handle.value, names)
        files = [PurePosixPath(name) for name in take_lines(names)]

        def arrays(pattern: str) -> dict[str, Array]:
            chosen = (file for file in files if file.match(pattern))
            return {file.stem: fetch("qf_results_array", handle.value, bytes(file)) for file in chosen}

        self.audio = {name: sound.reshape(len(sound), -1) for name, sound in arrays("audio/*.wav").items()}
        self.tracked_paths = arrays("paths/*.npy")
        self._csv = {file.stem: _text(handle, str(file)) for file in files if file.suffix == ".csv"}

    @cached_property
    def tables(self) -> dict[str, Array]:
        """Each CSV file as a structured array: `tables["tradeoff"]["residual_db"]`. An empty cell is NaN."""
        return {name: read_table(text, self.controllers) for name, text in self._csv.items()}

    @cached_property
    def curves(self) -> dict[str, Array]:
        """A run's rows of curves.csv, by controller.

        The fields are frequency_hz, from_s and to_s (or from_frame and to_frame), residual_db, radiation_w and limit_w.
        With a region or virtual microphones, there are region_residual_db and virtual_residual_db too.
        """
        table = self.tables.get("curves")
        return {} if table is None else {name: table[table["controller"] == name] for name in self.controllers}

    def entry(self, controller: str, frequency: float | None = None) -> dict[str, Any]:
        """One controller's entry in the summary. Where there are several frequencies, give one, in hertz."""
        if controller not in self.controllers:
            raise KeyError(f"There is no controller {controller!r}. There are {self.controllers}.")
        entries: list[dict[str, Any]] = [one for one in self.summary["results"] if one["controller"] == controller]
        chosen = [one for one in entries if frequency is None or one["frequency_hz"] == frequency]
        if len(chosen) != 1:
            raise KeyError(f"The frequency must be one of {[one['frequency_hz'] for one in entries]}.")
        return chosen[0]

    def plot(self, frequency: float | None = None) -> Any:
        """Draws the main curves, and gives the Matplotlib figure.

        Args:
            frequency: In a narrowband run, the one whose adaptation is drawn, in hertz; by default the middle one.
        """
        from ._plots import plot_results

        return plot_results(self.summary, self.tables, frequency)

    def _table(self) -> tuple[str, list[list[str]]]:
        summary = self.summary
        kept = "".join(f", {kind} {numbers}" for kind, numbers in self.placed.get("keep", {}).items())
        return f"{summary['title']} ({summary['command']}{kept})", cells_of(summary["results"], summary["power_unit"])


class Identification(_Outcome):
    """What `identify` gave."""

    paths: Array
    """As [microphone, loudspeaker, tap]."""
    sample_rate: float
    """In hertz."""

    def __init__(self, handle: Handle) -> None:
        super().__init__(handle)
        self.paths = fetch("qf_results_array", handle.value, b"paths.npy")
        self.sample_rate = float(self.summary["sample_rate"])

    def plot(self) -> Any:
        """Draws each loudspeaker's impulse responses, and gives the Matplotlib figure."""
        from ._plots import plot_paths

        return plot_paths(self.paths, self.sample_rate)

    def _table(self) -> tuple[str, list[list[str]]]:
        return f"Paths of {self.summary['taps']} taps at {self.sample_rate:g} Hz", cells_of(self.summary["paths"])


def _placed(resolved: str) -> dict[str, Any]:
    """The channels that a written scenario keeps, and its controllers, one of which may have a new limit."""
    import tomllib  # Few jobs need it, and it is slow to import.

    tables = tomllib.loads(resolved)
    return {"placement": None, "keep": tables["keep"], "controllers": tables["controllers"]}


def _text(handle: Handle, name: str) -> str:
    content = ctypes.c_void_p()
    call("qf_results_file", handle.value, name.encode(), content, None)
    return take_text(content)

"""Paths and radiation matrices, from files or from geometry."""

import ctypes
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from ._arrays import Array, Paths, fetch, real_number, take
from ._errors import InputError, QuietFieldWarning
from ._header import CArray
from ._library import call
from ._options import Options, plain
from ._text import FileName, c_path, take_lines
from ._waiting import wait_for

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# An array, or a scenario's table that stands for one, such as {"rings": [...]} or {"from": 100, "to": 500, "step": 50}.
ArrayOrTable: TypeAlias = "ArrayLike | Mapping[str, Any]"


def load_paths(
    file: "FileName | list[Any] | tuple[Any, ...]",
    sample_rate: float | None = None,
    *,
    file_sample_rate: float | None = None,
    **keys: Any,
) -> Paths:
    """Reads measured paths from any format that a scenario can, from time 0 and with any stated delay put in.

    Args:
        file: A file, a pattern such as "loudspeaker_{loudspeaker}.wav", or a list with each loudspeaker's file.
        sample_rate: The rate to bring them to, in hertz; by default their own.
        file_sample_rate: Their own rate, where the file gives none.
        keys: The other keys of [paths.secondary], such as variable and axes. Lists such as microphones count from 1.
    """
    files = file if isinstance(file, (list, tuple)) else None
    name = c_path("the list of files" if isinstance(file, (list, tuple)) else file, "file")
    options = Options({**keys, "file": files, "sample_rate": file_sample_rate})
    rate = ctypes.c_double(0 if sample_rate is None else real_number(sample_rate, "sample_rate"))
    if sample_rate is not None and not rate.value > 0:
        raise InputError(f"sample_rate must be positive; got {sample_rate}.")
    data = _fetch_and_warn("qf_load_paths", name, options, rate)
    return Paths(data, rate.value)


def simulate_paths(
    loudspeakers: ArrayOrTable,
    microphones: ArrayOrTable,
    *,
    sample_rate: float | None = None,
    frequencies: "ArrayOrTable | None" = None,
    medium: Mapping[str, Any] | None = None,
    room: Mapping[str, Any] | None = None,
    delay_samples: float | None = None,
) -> Array:
    """The paths from loudspeakers, or sources, to microphones, in free field or a room.

    Args:
        loudspeakers: Positions in metres as [loudspeaker, coordinate], or a scenario's [loudspeakers] as a dict.
        microphones: Likewise.
        sample_rate: In hertz, for impulse responses as [microphone, loudspeaker, tap].
        frequencies: Or these, in hertz, for complex [frequency, microphone, loudspeaker]. One number gives one matrix.
        medium: A scenario's [medium].
        room: A scenario's [room].
        delay_samples: A delay for all impulse responses. A pulse rings for 24 samples before it arrives, and what
            comes before time 0 is cut. A warning says how much, and which delay keeps it.
    """
    tables = {"loudspeakers": placed(loudspeakers), "microphones": placed(microphones), "medium": medium, "room": room}
    timing = {"sample_rate": sample_rate, "frequencies": frequencies, "delay_samples": delay_samples}
    return _by_frequency(_fetch_and_warn("qf_simulate_paths_checked", Options({**tables, **timing})), frequencies)


def radiation_matrix(
    loudspeakers: ArrayOrTable, frequencies: ArrayOrTable, *, medium: Mapping[str, Any] | None = None
) -> Array:
    """A, by which drives of peak amplitude y radiate yᴴAy watts, as complex [frequency, loudspeaker, loudspeaker].

    Args:
        loudspeakers: Positions in metres as [loudspeaker, coordinate], or a scenario's [loudspeakers] as a dict.
        frequencies: In hertz. One number gives one matrix.
        medium: A scenario's [medium].
    """
    options = Options({"loudspeakers": placed(loudspeakers), "medium": medium, "frequencies": frequencies})
    return _by_frequency(wait_for(lambda monitor: fetch("qf_radiation_matrix", options)), frequencies)


def region_weight(
    region: Mapping[str, Any],
    microphones: ArrayOrTable,
    frequencies: ArrayOrTable,
    *,
    regularization: float | None = None,
    medium: Mapping[str, Any] | None = None,
) -> Array:
    """B, by which errors e stand for the mean square eᴴBe over a region: complex [frequency, microphone, microphone].

    It is what target = "region" minimises, and what a controller takes as its error_weight.

    Args:
        region: A scenario's [region].
        microphones: Positions in metres as [microphone, coordinate], or a scenario's [microphones] as a dict.
        frequencies: In hertz. One number gives one matrix.
        regularization: As a controller's kernel_regularization.
        medium: A scenario's [medium].
    """
    tables = {"region": region, "microphones": placed(microphones), "medium": medium}
    options = Options({**tables, "frequencies": frequencies, "regularization": regularization})
    return _by_frequency(wait_for(lambda monitor: fetch("qf_region_weight", options)), frequencies)


def placed(array: object) -> object:
    """Positions as a scenario's table, unless they are one already."""
    return array if array is None or isinstance(array, Mapping) else {"positions": array}


def _fetch_and_warn(function: str, *arguments: object) -> Array:
    """Calls a function that fills in an array and its warnings, and issues those at the user's own line."""

    def work(monitor: int | None) -> tuple[Array, list[str]]:
        array, lines = CArray(), ctypes.c_void_p()
        call(function, *arguments, array, lines)
        return take(array), take_lines(lines)

    data, messages = wait_for(work)
    for message in messages:
        warnings.warn(message, QuietFieldWarning, stacklevel=3)
    return data


def _by_frequency(array: Array, frequencies: object) -> Array:
    """One number gives one matrix."""
    return array.reshape(array.shape[1:]) if isinstance(plain(frequencies, "frequencies"), (int, float)) else array

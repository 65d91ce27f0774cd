"""Paths and radiation matrices, from files or from geometry."""

import ctypes
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ._arrays import Array, fetch, real_number, take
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


class Paths(NamedTuple):
    """Impulse responses as [microphone, input, tap], and their rate in hertz."""

    data: Array
    sample_rate: float


def load_paths(
    file: FileName, sample_rate: float | None = None, *, file_sample_rate: float | None = None, **keys: Any
) -> Paths:
    """Reads measured paths from any format that a scenario can, from time 0 and with any stated delay put in.

    Args:
        file: A file, or a pattern such as "loudspeaker_{loudspeaker}.wav".
        sample_rate: The rate to bring them to, in hertz; by default their own.
        file_sample_rate: Their own rate, where the file gives none.
        keys: The other keys of [paths.secondary], such as variable and axes. Lists such as microphones count from 1.
    """
    name = c_path(file, "file")
    options = Options({**keys, "sample_rate": file_sample_rate})
    rate = ctypes.c_double(0 if sample_rate is None else real_number(sample_rate, "sample_rate"))
    if sample_rate is not None and not rate.value > 0:
        raise InputError(f"sample_rate must be positive; got {sample_rate}.")

    def work(monitor: int | None) -> tuple[Array, list[str]]:
        paths, lines = CArray(), ctypes.c_void_p()
        call("qf_load_paths", name, options, rate, paths, lines)
        return take(paths), take_lines(lines)

    data, messages = wait_for(work)
    for message in messages:
        warnings.warn(message, QuietFieldWarning, stacklevel=2)
    return Paths(data, rate.value)


def simulate_paths(
    loudspeakers: ArrayOrTable,
    microphones: ArrayOrTable,
    *,
    sample_rate: float | None = None,
    frequencies: "ArrayOrTable | None" = None,
    medium: Mapping[str, Any] | None = None,
    room: Mapping[str, Any] | None = None,
) -> Array:
    """The paths from loudspeakers, or sources, to microphones, in free field or a room.

    Args:
        loudspeakers: Positions in metres as [loudspeaker, coordinate], or a scenario's [loudspeakers] as a dict.
        microphones: Likewise.
        sample_rate: In hertz, for impulse responses as [microphone, loudspeaker, tap].
        frequencies: Or these, in hertz, for complex [frequency, microphone, loudspeaker]. One number gives one matrix.
        medium: A scenario's [medium].
        room: A scenario's [room].
    """
    tables = {"loudspeakers": placed(loudspeakers), "microphones": placed(microphones), "medium": medium, "room": room}
    return _compute("qf_simulate_paths", {**tables, "sample_rate": sample_rate}, frequencies)


def radiation_matrix(
    loudspeakers: ArrayOrTable, frequencies: ArrayOrTable, *, medium: Mapping[str, Any] | None = None
) -> Array:
    """A, by which drives of peak amplitude y radiate yᴴAy watts, as complex [frequency, loudspeaker, loudspeaker].

    Args:
        loudspeakers: Positions in metres as [loudspeaker, coordinate], or a scenario's [loudspeakers] as a dict.
        frequencies: In hertz. One number gives one matrix.
        medium: A scenario's [medium].
    """
    return _compute("qf_radiation_matrix", {"loudspeakers": placed(loudspeakers), "medium": medium}, frequencies)


def placed(array: object) -> object:
    """Positions as a scenario's table, unless they are one already."""
    return array if array is None or isinstance(array, Mapping) else {"positions": array}


def _compute(function: str, values: Mapping[str, Any], frequencies: object) -> Array:
    options = Options({**values, "frequencies": frequencies})
    array = wait_for(lambda monitor: fetch(function, options))
    return array.reshape(array.shape[1:]) if isinstance(plain(frequencies, "frequencies"), (int, float)) else array

"""What the broadband and narrowband controllers share."""

import ctypes
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Self

from ._arrays import Paths, in_order, taps_of
from ._errors import InputTypeError, QuietFieldWarning
from ._handle import Handle
from ._header import CSizes, CStatus
from ._library import call
from ._options import Options
from ._text import take_lines


@dataclass(frozen=True)
class Status:
    """What a controller's guards have seen."""

    diverged: bool
    """Whether the output is muted for a pause, as restarts did not help."""
    restarts: int
    first_restart: int | None
    """The sample, or in narrowband the frame, of the first restart."""
    non_finite_inputs: int
    """How many inputs were left out for being NaN or infinite."""
    limited_outputs: int
    """How many outputs met the drive limit."""


def status_of(function: str, *arguments: Any) -> Status:
    flat = CStatus()
    call(function, *arguments, flat)
    first = None if flat.first_restart < 0 else flat.first_restart
    return Status(bool(flat.diverged), flat.restarts, first, flat.non_finite_inputs, flat.limited_outputs)


def with_paths_in_order(
    values: Mapping[str, Any], axes: Sequence[str] | None, order: Sequence[str], sample_rate: float | None = None
) -> dict[str, Any]:
    """Options in which every path has the library's order of axes, those of other places too."""

    def ordered(key: object, value: Any) -> Any:
        if key in ("virtual_microphones", "listeners") and isinstance(value, Mapping):
            return with_paths_in_order(value, axes, order, sample_rate)
        if key == "states" and value is not None:
            return [with_paths_in_order({"secondary_path": path}, axes, order, sample_rate) for path in value]
        if isinstance(value, Paths) and sample_rate is not None:
            return taps_of(value, sample_rate, str(key))
        is_path = str(key).endswith("_path") and value is not None
        return in_order(value, axes, order, str(key)) if is_path else value

    return {key: ordered(key, value) for key, value in values.items()}


class Controller:
    """A controller in the library, and its sizes."""

    # With slots, setting an attribute that a controller lacks is an error, and does not pass for a change.
    __slots__ = ("_handle", "_references", "_loudspeakers", "_microphones", "_sizes", "__weakref__")

    def __init__(self, kind: str, values: Mapping[str, Any]) -> None:
        self._handle = Handle(f"qf_{kind}_create", Options(values))
        self._sizes = CSizes()
        call(f"qf_{kind}_sizes", self._handle.value, self._sizes)
        self._references: int = self._sizes.references
        self._loudspeakers: int = self._sizes.loudspeakers
        self._microphones: int = self._sizes.microphones
        lines = ctypes.c_void_p()
        call("qf_controller_warnings", self._handle.value, lines)
        for message in take_lines(lines):
            warnings.warn(message, QuietFieldWarning, stacklevel=3)

    @property
    def references(self) -> int:
        """The number of channels in x."""
        return self._references

    @property
    def loudspeakers(self) -> int:
        """The number of channels in y."""
        return self._loudspeakers

    @property
    def microphones(self) -> int:
        """The number of channels in e."""
        return self._microphones

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._handle.is_closed

    def close(self) -> None:
        """Lets go of the controller now, as collecting it would later. Any further use raises `StateError`."""
        self._handle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise InputTypeError(
            f"A {type(self).__name__} cannot be pickled or copied. Make another, and give it this one's filter or "
            "saved state."
        )

    def __repr__(self) -> str:
        names = ("references", "loudspeakers", "microphones", "taps", "bins")
        sizes = ", ".join(f"{name}={size}" for name in names if (size := getattr(self._sizes, name)))
        return f"<{'closed ' if self.closed else ''}{type(self).__name__} {sizes}>"

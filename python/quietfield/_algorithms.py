"""Lets a Python object be one of a run's controllers."""

import ctypes
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ._arrays import Array, copy_of, numeric, signals
from ._errors import InputError, InputTypeError
from ._header import Adapt, CAlgorithm, Respond, Start

_GO_ON, _STOP = 0, 1


class Algorithm(Protocol):
    """Your own algorithm, to be scored on the same plant and meters as the other controllers.

    It may also have a `name`, and `start(rig)`, which gets a `Rig` before each run and must forget any earlier one.
    Calls come from one thread at a time, which is not yours. The arrays are yours to keep or change.

    In a narrowband scenario each call is one frame of every frequency, as for `NarrowbandController`: the arrays are
    complex, and their first axis is the bin.
    """

    def respond(self, x: Array, /) -> Array:
        """Gives the drives [sample, loudspeaker] for a block of references [sample, reference]."""

    def adapt(self, e: Array, /) -> object:
        """Takes that block's errors [sample, microphone]. They are the noise plus the loudspeakers' sound."""


@dataclass(frozen=True, eq=False)
class Rig:
    """What an `Algorithm` is told before a run: the same as the other controllers."""

    secondary_path: Array = field(repr=False)
    """The model, as [microphone, loudspeaker, tap], or in narrowband as complex [bin, microphone, loudspeaker]."""
    sample_rate: float
    """In hertz; 0 in narrowband."""
    references: int
    loudspeakers: int
    microphones: int
    taps: int
    """The scenario's filter length; 0 in narrowband."""
    limit: "float | Array | None"
    """C, in watts for each unit of reference power, if the scenario gives this controller a limit.

    In narrowband it has a value for each bin.
    """
    frequencies: "Array | None" = field(default=None, repr=False)
    """In narrowband, each bin's, in hertz."""
    radiation: "Array | None" = field(default=None, repr=False)
    """In narrowband, A as [bin, loudspeaker, loudspeaker]."""


class _Bridge:
    """Calls one algorithm for the library. No exception can cross C, so each is put in a list, and stops the run."""

    def __init__(self, algorithm: Any, failures: list[BaseException]) -> None:
        self._algorithm = algorithm
        self._failures = failures
        self.name = getattr(algorithm, "name", None) or type(algorithm).__name__

    def callbacks(self) -> CAlgorithm:
        return CAlgorithm(
            None, Start(self._guard(self._start)), Respond(self._guard(self._respond)), Adapt(self._guard(self._adapt))
        )

    def _guard(self, function: Callable[..., None]) -> Callable[..., int]:
        def guarded(context: object, *arguments: Any) -> int:
            try:
                if not self._failures:
                    function(*arguments)
            except BaseException as failure:
                self._failures.append(failure)
            return _STOP if self._failures else _GO_ON

        return guarded

    def _start(self, path: Any, sample_rate: float, references: int, taps: int, limit: float) -> None:
        model = copy_of(path.contents)
        if sample_rate:
            microphones, loudspeakers, _ = model.shape
            self._rig = Rig(model, sample_rate, references, loudspeakers, microphones, taps, limit or None)
        else:
            _, microphones, loudspeakers = model.shape
            frequencies, limits, radiation = (copy_of(path[index]) for index in (1, 2, 3))
            known = limits if limit else None
            self._rig = Rig(model, 0, references, loudspeakers, microphones, 0, known, frequencies, radiation)
        self._kind = "float64" if sample_rate else "complex128"
        if callable(start := getattr(self._algorithm, "start", None)):
            start(self._rig)

    def _respond(self, references: int, drives: int, samples: int) -> None:
        name = f"What {self.name}'s respond returns"
        given = self._algorithm.respond(self._block(references, samples, self._rig.references))
        if self._rig.frequencies is None:
            y = signals(given, self._rig.loudspeakers, name)
            if len(y) != samples:
                raise InputError(f"{name} must have a row for each of the {samples} samples; got shape {y.shape}.")
        else:
            y = np.atleast_2d(numeric(given, name))
            if y.shape != (shape := (samples, self._rig.loudspeakers)):
                raise InputError(f"{name} must be [bin, loudspeaker], of shape {shape}; got shape {y.shape}.")
        values = y.astype(self._kind, copy=False).tobytes()
        ctypes.memmove(drives, values, len(values))

    def _adapt(self, errors: int, samples: int) -> None:
        self._algorithm.adapt(self._block(errors, samples, self._rig.microphones))

    def _block(self, address: int, samples: int, channels: int) -> Array:
        """A copy, since the library reuses its buffers."""
        block = np.empty((samples, channels), self._kind)
        ctypes.memmove(block.ctypes.data, address, block.nbytes)
        return block


class OwnAlgorithms:
    """The algorithms among one job's controllers, and what they raised."""

    def __init__(self) -> None:
        self.failures: list[BaseException] = []
        self.algorithms: list[Any] = []
        self._callbacks: dict[int, CAlgorithm] = {}

    def table(self, controller: Any, place: str) -> Any:
        """A controller's table, with callbacks in place of any algorithm."""
        table = controller if isinstance(controller, Mapping) else {"method": controller}
        method = table.get("method")
        if method is None or isinstance(method, str):
            return table
        if isinstance(method, type):
            raise InputTypeError(f"{place} is the class {method.__name__}. Give an instance: {method.__name__}(...).")
        missing = " or ".join(name for name in ("respond", "adapt") if not callable(getattr(method, name, None)))
        if missing:
            raise InputTypeError(
                f"{place} must be a dict, a method's name, or an object with respond(x) and adapt(e). "
                f"This {type(method).__name__} has no {missing}."
            )
        self.algorithms.append(method)
        bridge = _Bridge(method, self.failures)
        bridge.name = table.get("name") or bridge.name
        return {**table, "name": bridge.name, "method": self._callbacks.setdefault(id(method), bridge.callbacks())}

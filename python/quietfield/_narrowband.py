"""The controller for a bank of frequencies."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ._arrays import Array, Lent, fetch, numeric
from ._controller import Controller, Status, status_of, with_paths_in_order
from ._errors import InputError
from ._library import call

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_AXES = ("frequency", "microphone", "loudspeaker")


class NarrowbandController(Controller):
    """The paper's controllers, and budget, on complex amplitudes: for each frame, `respond` and then `adapt`.

    Each frequency, or bin, has its own filter. Signals are [bin, channel], or a vector where there is only one bin or
    one channel. One thread at a time may use a controller.

    Args:
        secondary_path: The model of G, as complex [bin, microphone, loudspeaker], or one matrix for one bin.
        references: The number of channels in x.
        method: "budget", "riemannian", "penalty" or "nlms".
        limit: C, for budget and riemannian: watts for each unit of reference power. One for all bins, or one for each.
        penalty_weight: λ, for penalty; likewise.
        axes: The axes of every path given here, if not ("frequency", "microphone", "loudspeaker").
        radiation: A, as `radiation_matrix` gives it, or one matrix for all bins. Without it, the limit is on the drive.
        error_weight: A weight on the errors, as [bin, microphone, microphone] or one matrix.
        virtual_microphones: Places to make quiet, with target="virtual". A dict of secondary_path [bin, place,
            loudspeaker], primary_path [bin, place, source], error_path [bin, microphone, source] and reference_path
            [bin, reference, source].
        listeners: Likewise, for max_rise_db and max_rise_dba.

    The other arguments are a scenario's keys for [[controllers]], and have the same defaults.
    """

    __slots__ = ()

    def __init__(
        self,
        secondary_path: "ArrayLike",
        references: int = 1,
        method: str = "budget",
        limit: "ArrayLike | None" = None,
        *,
        penalty_weight: "ArrayLike | None" = None,
        axes: Sequence[str] | None = None,
        radiation: "ArrayLike | None" = None,
        error_weight: "ArrayLike | None" = None,
        virtual_microphones: "Mapping[str, ArrayLike] | None" = None,
        listeners: "Mapping[str, ArrayLike] | None" = None,
        target: str | None = None,
        max_rise_db: float | None = None,
        max_rise_dba: float | None = None,
        max_rebound_db: float | None = None,
        ceiling_watts: float | None = None,
        step_size: float | None = None,
        regularization: float | None = None,
        drive_limit: float | None = None,
        muting: bool | None = None,
        watch: bool | None = None,
    ) -> None:
        # Every argument but axes is the library's option of the same name.
        arguments = dict(locals())
        values = {name: value for name, value in arguments.items() if name not in ("self", "axes", "__class__")}
        super().__init__("narrowband", with_paths_in_order(values, axes, _AXES))

    def respond(self, x: "ArrayLike") -> Array:
        """Gives the drives y [bin, loudspeaker] for one frame's references [bin, reference], as complex128.

        If x is in single precision then so is y.
        """
        references = self._frame(x, self._references, "x")
        y = np.empty((self.bins, self._loudspeakers), np.complex128)
        call("qf_narrowband_respond", self._handle.value, references.astype(np.complex128).tobytes(), y.ctypes.data)
        return y.astype(np.complex64) if references.dtype.type in (np.float32, np.complex64) else y

    def adapt(self, e: "ArrayLike") -> None:
        """Takes that frame's errors, as [bin, microphone]."""
        errors = self._frame(e, self._microphones, "e")
        call("qf_narrowband_adapt", self._handle.value, errors.astype(np.complex128).tobytes())

    def _frame(self, value: object, channels: int, name: str) -> Array:
        array = numeric(value, name)
        shape = (self.bins, channels)
        is_vector = array.ndim < 2 and 1 in shape and array.size == max(shape)
        if array.shape != shape and not is_vector:
            raise InputError(f"{name} must be [bin, channel], of shape {shape}; got {array.shape}.")
        return array

    @property
    def bins(self) -> int:
        """The number of frequencies."""
        return int(self._sizes.bins)

    @property
    def filter(self) -> Array:
        """A copy of W, as complex [bin, loudspeaker, reference]. Assign a whole one to change it."""
        return fetch("qf_narrowband_get_filter", self._handle.value)

    @filter.setter
    def filter(self, matrices: Array) -> None:
        call("qf_narrowband_set_filter", self._handle.value, Lent(matrices, "filter"))

    @property
    def status(self) -> list[Status]:
        """What the guards have seen, for each bin."""
        return [status_of("qf_narrowband_status", self._handle.value, index) for index in range(self.bins)]

    def reset(self) -> None:
        """Starts again from nothing, and leaves the muted state."""
        call("qf_narrowband_reset", self._handle.value)

"""The streaming controller."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._arrays import Array, Lent, fetch, flag, numeric, real_number, signals
from ._controller import Controller, Status, status_of, with_paths_in_order
from ._errors import InputError
from ._library import call, failure, library
from ._paths import ArrayOrTable, placed
from ._text import FileName, c_path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

OverFrequency: TypeAlias = "ArrayOrTable | Callable[[float], ArrayLike]"

_AXES = ("microphone", "loudspeaker", "tap")
_DOUBLE = np.dtype(np.float64)
_SINGLE = np.dtype(np.float32)

# Longer signals go in pieces, between which Ctrl-C is heard. The output does not depend on how the stream is cut.
_MOST_SAMPLES = 4096

# A function of frequency is sampled at this many points, which crowd towards 0 Hz, where radiation varies most.
# At a rate of 48 kHz they are 3.4 Hz apart at 500 Hz, a fiftieth of the period of A for loudspeakers 2 m apart.
_TABLE_POINTS = 2048

# Passes an array's own memory, in a third of the time that array.ctypes takes. Its length 0 suits an empty array too.
_memory_of = (ctypes.c_char * 0).from_buffer


class BroadbandController(Controller):
    """An adaptive FIR controller for your own audio loop, or with `tones` the narrowband controller on audio.

    Signals are [sample, channel], and a vector is one channel. One thread at a time may use a controller, but any may
    use `limit`, `frozen` and `status`.

    Args:
        secondary_path: The model of G, as [microphone, loudspeaker, tap]. It must hold every delay from y to e, the
            audio buffers included.
        sample_rate: In hertz.
        references: The number of channels in x; by default 1, or none for structure="feedback".
        taps: The filter's length; by default 256.
        method: "budget", "riemannian", "penalty", "nlms" or "fxlms".
        limit: C, for budget and riemannian: watts for each unit of reference power, which a design gives as "c". With
            tones, one for all or one for each.
        penalty_weight: λ, for penalty.
        axes: The axes of every path given here, if not as above: ("tap", "loudspeaker", "microphone"). Those of length
            1 may be left out.
        loudspeakers: For the radiation: positions in metres as [loudspeaker, 3], or a scenario's [loudspeakers].
        medium: A scenario's [medium], with loudspeakers.
        radiation: Or A itself: one matrix, a function from hertz to a matrix, or {"frequencies": ..., "data": ...} with
            data as [frequency, loudspeaker, loudspeaker]. A is for peak amplitudes. With neither it is the identity,
            which limits drive power: 2·mean ‖y‖² ≤ C·mean ‖x‖².
        feedback_path: From loudspeakers to references, as [reference, loudspeaker, tap]. It is subtracted.
        tones: Frequencies in hertz to cancel, in place of an FIR filter. Each is followed to 6% either way.
        error_weight: A weight on the errors as [microphone, microphone], in any of the forms of radiation.
        virtual_microphones: Places to make quiet, with target="virtual". A dict of secondary_path [place, loudspeaker,
            tap] and either primary_path [place, source, tap], error_path [microphone, source, tap] and perhaps
            reference_path; or noise, errors and reference_signals, recorded together with control off.
        listeners: Likewise, for max_rise_db and max_rise_dba.
        states: With feedback or orders: the secondary path in other states of the rig, in which it must stay stable.
        orders: Engine orders to cancel, in place of an FIR filter. x is then a tachometer's signal.
        rpm_per_unit: For a tachometer that gives a speed: the revolutions per minute at which it gives 1.
        pulses_per_revolution: For one that gives pulses.
        learns_on_worker: Whether learning is left to `learn`, on another thread.

    The other arguments are a scenario's keys for [[controllers]], and have the same defaults.
    """

    __slots__ = ()

    def __init__(
        self,
        secondary_path: "ArrayLike",
        sample_rate: float,
        references: int | None = None,
        taps: int | None = None,
        method: str = "budget",
        limit: "ArrayLike | None" = None,
        *,
        penalty_weight: "ArrayLike | None" = None,
        axes: Sequence[str] | None = None,
        loudspeakers: "ArrayOrTable | None" = None,
        medium: Mapping[str, Any] | None = None,
        radiation: "OverFrequency | None" = None,
        feedback_path: "ArrayLike | None" = None,
        tones: "ArrayLike | None" = None,
        error_weight: "OverFrequency | None" = None,
        virtual_microphones: "Mapping[str, ArrayLike] | None" = None,
        listeners: "Mapping[str, ArrayLike] | None" = None,
        learns_on_worker: bool | None = None,
        structure: str | None = None,
        uncertainty: float | None = None,
        states: "Sequence[ArrayLike] | None" = None,
        orders: "ArrayLike | None" = None,
        rpm_per_unit: float | None = None,
        pulses_per_revolution: float | None = None,
        target: str | None = None,
        max_rise_db: float | None = None,
        max_rise_dba: float | None = None,
        max_rebound_db: float | None = None,
        ceiling_watts: float | None = None,
        weighting: str | None = None,
        step_size: float | None = None,
        leakage: float | None = None,
        normalize: bool | None = None,
        regularization: float | None = None,
        drive_limit: float | None = None,
        track_paths: bool | None = None,
        tracked_taps: int | None = None,
        muting: bool | None = None,
        watch: bool | None = None,
        limit_window: float | None = None,
        without: "str | list[str] | None" = None,
    ) -> None:
        # Every argument but axes is the library's option of the same name.
        arguments = dict(locals())
        values = {name: value for name, value in arguments.items() if name not in ("self", "axes", "__class__")}
        values["loudspeakers"] = placed(loudspeakers)
        for name in ("radiation", "error_weight"):
            if callable(values[name]):
                values[name] = _sampled(values[name], name, sample_rate, tones)
        super().__init__("broadband", with_paths_in_order(values, axes, _AXES, sample_rate))

    def process(self, x: "ArrayLike | None", e: "ArrayLike") -> Array:
        """The audio callback: takes a buffer of any length, and gives the drives y as [sample, loudspeaker].

        Args:
            x: The references, as [sample, reference]. If they are float32 then so is y, which is otherwise float64.
                None stands for no references.
            e: The errors that were heard at the same time, as [sample, microphone].
        """
        # Audio buffers are short, so the usual ones are passed with as few steps of Python as will do. tobytes puts
        # any strides in order, and costs less than asking for an address.
        if type(x) is np.ndarray and type(e) is np.ndarray and x.ndim == 2:
            samples, references = x.shape
            kind = x.dtype
            if (
                (kind is _DOUBLE or kind is _SINGLE)
                and e.dtype is kind
                and references == self._references
                and e.shape == (samples, self._microphones)
                and samples <= _MOST_SAMPLES
            ):
                y = np.empty((samples, self._loudspeakers), kind)
                function = library().qf_broadband_process if kind is _DOUBLE else library().qf_broadband_process_float
                code = function(self._handle.value, x.tobytes(), e.tobytes(), _memory_of(y.data), samples)
                if code:
                    raise failure(code)
                return y
        errors = signals(e, self._microphones, "e")
        is_none = x is None and self._references == 0
        return self._process_any(errors[:, :0] if is_none else signals(x, self._references, "x"), errors)

    def _process_any(self, x: Array, e: Array) -> Array:
        if len(x) != len(e):
            raise InputError(f"x and e must have the same number of samples; got {len(x)} and {len(e)}.")
        y = np.empty((len(x), self._loudspeakers))
        for start in range(0, len(x) or 1, _MOST_SAMPLES):
            piece = slice(start, start + _MOST_SAMPLES)
            drives = y[piece]
            buffers = _doubles(x[piece]), _doubles(e[piece]), _memory_of(drives.data)
            call("qf_broadband_process", self._handle.value, *buffers, len(drives))
        return _like(x, y)

    def respond(self, x: "ArrayLike") -> Array:
        """The first half of `process`, for a simulated plant that needs y to give e. It may lead by `max_lead`.

        Feedback and orders need e first, so they take only `process`, with buffers no longer than the path's delay.
        """
        references = self._lead(x, self._references, "x")
        y = np.empty((len(references), self._loudspeakers))
        call("qf_broadband_respond", self._handle.value, _doubles(references), _memory_of(y.data), len(y))
        return _like(references, y)

    def adapt(self, e: "ArrayLike") -> None:
        """The second half: takes the errors [sample, microphone] of samples that `respond` has had."""
        errors = self._lead(e, self._microphones, "e")
        call("qf_broadband_adapt", self._handle.value, _doubles(errors), len(errors))

    def _lead(self, value: object, channels: int, name: str) -> Array:
        array = signals(value, channels, name)
        if len(array) > self._sizes.max_lead:
            raise InputError(f"{name} has {len(array)} samples; respond and adapt take {self.max_lead} at a time.")
        return array

    def learn(self) -> bool:
        """With learns_on_worker: call it again and again on one other thread, and sleep a little when it is False."""
        has_learnt = ctypes.c_int32()
        call("qf_broadband_learn", self._handle.value, has_learnt)
        return bool(has_learnt.value)

    @property
    def taps(self) -> int:
        """The filter's length; 0 for tones and orders."""
        return int(self._sizes.taps)

    @property
    def max_lead(self) -> int:
        """How many samples `respond` may run ahead of `adapt`."""
        return int(self._sizes.max_lead)

    @property
    def filter(self) -> Array:
        """A copy of the filter, as [loudspeaker, reference, tap]. Assign a whole one to change it.

        For tones it is complex [tone, loudspeaker, reference], and cannot be set. Nor can that of orders, which is
        each one's drive as [loudspeaker, order, real and imaginary part].
        """
        return fetch("qf_broadband_get_filter", self._handle.value)

    @filter.setter
    def filter(self, taps: Array) -> None:
        taps = numeric(taps, "filter", allows_complex=False)
        call("qf_broadband_set_filter", self._handle.value, Lent(taps, "filter"))

    @property
    def secondary_path(self) -> Array:
        """A copy of the model in use, as [microphone, loudspeaker, tap]. It changes with track_paths."""
        return fetch("qf_broadband_get_secondary_path", self._handle.value)

    @property
    def limit(self) -> float:
        """C, in watts for each unit of reference power. With feedback or orders, in watts. It may be changed.

        For tones it starts as the largest of their limits, and a new value scales them all.
        """
        limit = ctypes.c_double()
        call("qf_broadband_get_limit", self._handle.value, limit)
        return limit.value

    @limit.setter
    def limit(self, limit: float) -> None:
        call("qf_broadband_set_limit", self._handle.value, real_number(limit, "limit"))

    @property
    def frozen(self) -> bool:
        """Whether the filter is held still. It goes on playing."""
        is_frozen = ctypes.c_int32()
        call("qf_broadband_get_frozen", self._handle.value, is_frozen)
        return bool(is_frozen.value)

    @frozen.setter
    def frozen(self, is_frozen: bool) -> None:
        call("qf_broadband_set_frozen", self._handle.value, flag(is_frozen, "frozen"))

    @property
    def status(self) -> Status:
        """What the guards have seen."""
        return status_of("qf_broadband_status", self._handle.value)

    def reset(self) -> None:
        """Starts again from nothing, and leaves the muted state."""
        call("qf_broadband_reset", self._handle.value)

    def save_state(self, file: FileName) -> None:
        """Writes all that has been learnt to a file."""
        call("qf_broadband_save_state", self._handle.value, c_path(file, "file"))

    def restore_state(self, file: FileName, *, keep_settings: bool = False) -> None:
        """Goes on from a state that a controller with the same rig, method and taps saved.

        The saved `limit` and `frozen` replace this controller's, unless `keep_settings` is true.
        """
        keeps, limit, frozen = flag(keep_settings, "keep_settings"), self.limit, self.frozen
        call("qf_broadband_restore_state", self._handle.value, c_path(file, "file"))
        if keeps:
            self.frozen = frozen
            if limit > 0:
                self.limit = limit


def _doubles(array: Array) -> bytes:
    return array.astype(_DOUBLE, copy=False).tobytes()


def _like(x: Array, y: Array) -> Array:
    return y.astype(_SINGLE) if x.dtype.type is np.float32 else y


def _sampled(function: Callable[[float], object], name: str, sample_rate: float, tones: object) -> dict[str, Array]:
    """A function of frequency as a table, which the library interpolates."""
    rate = real_number(sample_rate, "sample_rate")
    if not 0 < rate < np.inf:
        raise InputError(f"sample_rate must be positive; got {rate}.")
    frequencies = rate / 2 * (np.arange(1, _TABLE_POINTS + 1) / _TABLE_POINTS) ** 2
    if tones is not None:
        frequencies = np.union1d(frequencies, numeric(tones, "tones", allows_complex=False))
    # Each is copied, as a function may fill one array again and again.
    matrices = [numeric(function(float(frequency)), f"What {name} returns").copy() for frequency in frequencies]
    shapes = {matrix.shape for matrix in matrices}
    if len(shapes) != 1 or matrices[0].ndim != 2:
        raise InputError(f"{name} must return a matrix of one shape at every frequency; got {sorted(shapes)}.")
    return {"frequencies": frequencies, "data": np.stack(matrices)}

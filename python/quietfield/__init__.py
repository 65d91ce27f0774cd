"""Multichannel active noise control that does not make the surroundings louder.

`run`, `design`, `place`, `study` and `identify` do whole jobs. `example` and `paper` give some to start from.
`BroadbandController` and `NarrowbandController` go in your own loop.
Paths are [microphone, input, tap], signals are [sample, channel], and units are SI. Bad input raises ValueError.
"""

from ._algorithms import Algorithm, Rig
from ._arrays import Paths
from ._broadband import BroadbandController
from ._controller import Status
from ._errors import InputError, InputTypeError, QuietFieldError, QuietFieldWarning, StateError
from ._examples import example, examples, paper, write_example
from ._jobs import design, identify, place, run
from ._library import vector_bits, version
from ._narrowband import NarrowbandController
from ._paths import load_paths, radiation_matrix, region_weight, simulate_paths
from ._results import Identification, Results
from ._study import Study, study

__all__ = [
    "Algorithm",
    "BroadbandController",
    "Identification",
    "InputError",
    "InputTypeError",
    "NarrowbandController",
    "Paths",
    "QuietFieldError",
    "QuietFieldWarning",
    "Results",
    "Rig",
    "StateError",
    "Status",
    "Study",
    "design",
    "example",
    "examples",
    "identify",
    "load_paths",
    "paper",
    "place",
    "radiation_matrix",
    "region_weight",
    "run",
    "simulate_paths",
    "study",
    "vector_bits",
    "version",
    "write_example",
]


def __getattr__(name: str) -> str:
    # The version is the library's, which is not loaded until it is needed.
    if name == "__version__":
        return version()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

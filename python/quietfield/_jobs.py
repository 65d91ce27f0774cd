"""Whole jobs, as the quietfield command does them."""

import numbers
import warnings
from typing import TYPE_CHECKING

from ._algorithms import OwnAlgorithms
from ._arrays import numeric
from ._errors import InputError, InputTypeError, QuietFieldWarning
from ._handle import Handle
from ._options import Options
from ._progress import Progress
from ._results import Identification, Results
from ._scenario import Controllers, Scenario, open_scenario
from ._settings import Settings
from ._waiting import wait_for

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# The library's own bound. It is checked here too, since ctypes would wrap a number that overflows.
_MOST_THREADS = 1024


def run(
    scenario: Scenario,
    settings: Settings = None,
    *,
    controllers: Controllers = (),
    threads: int | None = None,
    progress: Progress = None,
) -> Results:
    """Adapts each controller of a scenario, and scores them. Ctrl-C stops it.

    Args:
        scenario: A TOML file, or a dict with the same tables. There "data" may stand in place of "file": paths as
            [microphone, input, tap] unless "axes" says otherwise, and signals as [sample, channel]. A controller, or
            its "method", may be your own `Algorithm`, whose exceptions come back as they were raised.
        settings: Changes to it, as --set makes them: {"broadband.taps": 128} or ["broadband.taps=128"]. The value None
            removes a key, or an item such as "controllers.nlms".
        controllers: Further controllers, after the scenario's own: dicts, or algorithms.
        threads: By default one for each core. The results do not depend on it.
        progress: Whether to show a bar; by default only on a terminal or in a notebook. Or a function, which is called
            on this thread with the share that is done, from 0 to 1.
    """
    results = execute("run", scenario, settings, controllers, threads, progress)
    warn(results.warnings)
    return results


def design(
    scenario: Scenario,
    settings: Settings = None,
    *,
    controllers: Controllers = (),
    threads: int | None = None,
    progress: Progress = None,
) -> Results:
    """Finds each controller's best filter, and the trade-off between noise and radiation, without adapting.

    The arguments are those of `run`, except that your own algorithm cannot be designed.
    """
    results = execute("design", scenario, settings, controllers, threads, progress)
    warn(results.warnings)
    return results


def place(
    scenario: Scenario,
    settings: Settings = None,
    *,
    controllers: Controllers = (),
    threads: int | None = None,
    progress: Progress = None,
) -> Results:
    """Chooses loudspeakers, microphones and references as the scenario's "placement" asks, and designs for them.

    The arguments are those of `design`. The results' `placement` has the numbers that were kept, from 1, and their
    `placed` the settings with which the same scenario runs on just those.
    """
    results = execute("place", scenario, settings, controllers, threads, progress)
    warn(results.warnings)
    return results


def identify(
    excitation: "ArrayLike",
    recording: "ArrayLike",
    sample_rate: float,
    *,
    taps: int | None = None,
    loopback: int | None = None,
    drift_ppm: float | None = None,
    from_references: bool = False,
    progress: Progress = None,
) -> Identification:
    """Estimates a rig's paths from what was played and what was heard.

    Args:
        excitation: [sample, loudspeaker]: sweeps or noise in turn, or independent noise all at once.
        recording: [sample, microphone].
        sample_rate: Of both, in hertz.
        taps: The paths' length; by default, until they sink into the noise.
        loopback: A column of the recording, from 0, that is wired to the outputs. Its pulse is time 0.
        drift_ppm: How much faster the recorder's clock is than the player's; by default it is measured.
        from_references: Whether the excitation is reference microphones, recorded together with the rest.
        progress: As for `run`.
    """
    options = Options({
        "excitation": numeric(excitation, "excitation", allows_complex=False),
        "recording": numeric(recording, "recording", allows_complex=False),
        "sample_rate": sample_rate,
        "taps": taps,
        "loopback": loopback,
        "drift_ppm": drift_ppm,
        "from_references": from_references,
    })
    found = wait_for(lambda monitor: Identification(Handle("qf_identify", options, monitor)), progress, "identify")
    warn(found.warnings)
    return found


def execute(
    command: str,
    scenario: Scenario,
    settings: Settings,
    controllers: Controllers,
    threads: int | None,
    progress: Progress,
) -> Results:
    """Does "run", "design" or "place", and leaves the warnings to the caller."""
    count = _thread_count(threads)

    def work(monitor: int | None) -> Results:
        own = OwnAlgorithms()
        opened = open_scenario(scenario, settings, controllers, own)
        try:
            return Results(Handle(f"qf_{command}", opened.value, count, monitor))
        except Exception:
            if not own.failures:
                raise
        finally:
            opened.close()
        raise own.failures[0]

    return wait_for(work, progress, command)


def _thread_count(threads: object) -> int:
    if threads is None:
        return 0
    if isinstance(threads, bool) or not isinstance(threads, numbers.Integral):
        raise InputTypeError(f"threads must be a whole number; got {type(threads).__name__}.")
    if not 1 <= int(threads) <= _MOST_THREADS:
        raise InputError(f"threads must be from 1 to {_MOST_THREADS}; got {threads}.")
    return int(threads)


def warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, QuietFieldWarning, stacklevel=3)

"""Shows how far a job has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO, TypeAlias

from ._arrays import flag

Progress: TypeAlias = bool | Callable[[float], object] | None

# A job that is over sooner than this needs no bar.
_QUIET_SECONDS = 0.5

# With its label and percentage, the bar fits the narrowest of terminals.
_BAR_WIDTH = 24


class _Bar:
    """One line that is drawn over itself, and wiped at the end."""

    def __init__(self, label: str, stream: TextIO, after_seconds: float) -> None:
        self._label = label
        self._stream = stream
        self._due = time.monotonic() + after_seconds
        self._line = ""

    def show(self, share: float) -> None:
        line = f"{self._label} [{'#' * int(share * _BAR_WIDTH):.<{_BAR_WIDTH}}] {share:4.0%}"
        if line != self._line and time.monotonic() >= self._due:
            self._line = line
            print("\r" + line, end="", file=self._stream, flush=True)

    def wipe(self) -> None:
        if self._line:
            print("\r" + " " * len(self._line) + "\r", end="", file=self._stream, flush=True)


@contextmanager
def reporter(progress: Progress, label: str) -> Iterator[Callable[[float], object]]:
    """Gives the function to tell of the share that is done, from 0 to 1."""
    if callable(progress):
        yield progress
        return

    # A notebook shows standard error as a failure.
    is_notebook = "ipykernel" in sys.modules
    stream = sys.stdout if is_notebook else sys.stderr
    is_watched = is_notebook or (stream is not None and stream.isatty())
    if not (is_watched if progress is None else flag(progress, "progress")):
        yield lambda share: None
        return

    bar = _Bar(label, stream, _QUIET_SECONDS if progress is None else 0)
    try:
        yield bar.show
    finally:
        bar.wipe()

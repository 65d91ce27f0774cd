"""Runs long calls on a thread of their own, since Python acts on Ctrl-C only between its own instructions."""

import atexit
import ctypes
import os
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from ._handle import Handle
from ._library import call
from ._progress import Progress, reporter

T = TypeVar("T")

# Often enough for a bar to look smooth.
_POLL_SECONDS = 0.05

# A job stops well within this. What cannot be stopped, such as reading a file, is then left to end by itself.
_STOP_SECONDS = 1.0

# At exit, a user's algorithm may be in the middle of a call. One that takes longer than this is taken to be stuck.
_EXIT_SECONDS = 10.0


class _Job(Generic[T]):
    def __init__(self, work: Callable[[int | None], T]) -> None:
        self._work = work
        self._monitor = Handle("qf_monitor_create")
        self.ended = threading.Event()
        self.results: list[T] = []
        self.failures: list[BaseException] = []

    def run(self) -> None:
        try:
            self.results.append(self._work(self._monitor.value))
        except BaseException as failure:
            self.failures.append(failure)
        finally:
            _running.discard(self)
            self.ended.set()

    def share(self) -> float:
        share = ctypes.c_double()
        call("qf_monitor_progress", self._monitor.value, share)
        return share.value

    def stop(self, seconds: float) -> None:
        call("qf_monitor_cancel", self._monitor.value)
        self.ended.wait(seconds)


_running: set[_Job[Any]] = set()
_exiting = threading.Event()


def wait_for(work: Callable[[int | None], T], progress: Progress = False, label: str = "") -> T:
    """Calls work with a monitor's handle, and gives its result. An exception here, such as Ctrl-C, stops it."""
    _leave_at_exit()
    job = _Job(work)
    with reporter(progress, label) as report:
        try:
            _running.add(job)
            threading.Thread(target=job.run, name="quietfield", daemon=True).start()
            while not job.ended.wait(_POLL_SECONDS):
                report(job.share())
        except BaseException:
            job.stop(_STOP_SECONDS)
            raise
        if job.failures:
            _leave_at_exit()
            raise job.failures.pop()
        report(1.0)
    return job.results.pop()


def _leave_at_exit() -> None:
    """Ends a daemon thread quietly, once the interpreter is exiting."""
    if _exiting.is_set() and threading.current_thread() is not threading.main_thread():
        raise SystemExit


@atexit.register
def _stop_all() -> None:
    """A call from the library into an interpreter that has gone would crash."""
    _exiting.set()
    for job in list(_running):
        job.stop(_EXIT_SECONDS)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)

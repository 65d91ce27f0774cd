"""Prints what Python adds to an audio call, and to start-up. It needs the package and a C compiler."""

import ctypes
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import quietfield as qf
from quietfield._library import library

SAMPLES = 32
RATE = 16_000

# Short rounds in turn, so that both sides meet the same load, and enough of them for a steady median.
CALLS = 200
ROUNDS = 101
IMPORTS = 7

# References, loudspeakers, microphones and taps. The last is the rig of the C# benchmark.
RIGS = [(1, 1, 1, 64), (2, 12, 4, 512)]


def microseconds_each(work: Callable[[], None]) -> float:
    start = time.thread_time()
    work()
    return (time.thread_time() - start) / CALLS * 1e6


def time_calls(loop: Callable[..., int], references: int, loudspeakers: int, microphones: int, taps: int) -> None:
    random = np.random.default_rng(1)
    path = random.normal(size=(microphones, loudspeakers, taps))
    ours, theirs = (qf.BroadbandController(path, RATE, references, taps, limit=1.0) for _ in range(2))
    x = random.normal(size=(CALLS, SAMPLES, references))
    e = random.normal(size=(CALLS, SAMPLES, microphones))
    y = np.empty((SAMPLES, loudspeakers))
    buffers = list(zip(x, e))

    def from_python() -> None:
        for references_now, errors_now in buffers:
            ours.process(references_now, errors_now)

    def from_c() -> None:
        handle = ctypes.c_void_p(theirs._handle.value)
        process = library().qf_broadband_process
        if loop(process, handle, x.ctypes, references, e.ctypes, microphones, y.ctypes, SAMPLES, CALLS):
            raise RuntimeError("A call from C failed.")

    rounds = [(microseconds_each(from_python), microseconds_each(from_c)) for _ in range(ROUNDS)]
    if not np.array_equal(ours.filter, theirs.filter):
        raise RuntimeError("The two sides did not do the same work.")
    native = statistics.median(c for _, c in rounds)
    extra = statistics.median(python - c for python, c in rounds)
    print(
        f"process, {SAMPLES} samples, {references} x {loudspeakers} x {microphones} channels, {taps} taps: "
        f"{native:.1f} µs from C, and {extra:.1f} µs more from Python"
    )


def time_import() -> None:
    code = (
        "import numpy, time; start = time.perf_counter(); import quietfield; imported = time.perf_counter(); "
        "quietfield.version(); print(imported - start, time.perf_counter() - imported)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(IMPORTS)]
    importing, loading = (1000 * statistics.median(map(float, times)) for times in zip(*runs))
    print(f"import: {importing:.0f} ms beyond NumPy, and {loading:.0f} ms to load the library at its first use")


def main() -> None:
    print(f"QuietField {qf.version()}, with vectors of {qf.vector_bits()} bits")
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/loop.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", built, Path(__file__).with_name("loop.c")], check=True)
        for rig in RIGS:
            time_calls(ctypes.CDLL(built).loop, *rig)
    time_import()


if __name__ == "__main__":
    main()

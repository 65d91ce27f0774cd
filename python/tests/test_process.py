"""Loading, memory, signals, forks and exits, each in an interpreter of its own."""

import os
import platform
import shutil
from pathlib import Path

import pytest

import quietfield as qf
from support import ROOT, python

is_hosted = Path(os.environ.get("QUIETFIELD_LIBRARY") or Path(qf.__file__).parent / "native", "runtime").is_dir()
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64" or is_hosted, reason="only x86-64 has several builds")

# A job that would outlast the time allowed for a hang.
ENDLESS = """
        import os, signal, threading
        def endless(**options):
            settings = {"narrowband.iterations": 10**8, "narrowband.frequencies": range(200, 800, 5)}
            qf.run(EXAMPLES / "starter.toml", settings, threads=1, **options)
"""


def test_the_version_is_the_projects():
    assert f"<Version>{qf.__version__}</Version>" in (ROOT / "Directory.Build.props").read_text()


def test_import_loads_nothing_heavy_and_a_missing_library_is_explained(tmp_path):
    assert python("""
        import sys
        print("matplotlib" in sys.modules)
        try:
            qf.version()
        except qf.QuietFieldError as failure:
            print("QUIETFIELD_LIBRARY" in str(failure))
    """, QUIETFIELD_LIBRARY=str(tmp_path)) == ["False", "True"]


@on_x86
def test_a_processor_without_avx_gets_the_baseline():
    qemu = shutil.which("qemu-x86_64") or pytest.skip("there is no qemu-x86_64")
    bits, residual = python("""
        print(qf.vector_bits(), qf.design(measured()).entry("budget")["residual_db"])
    """, qemu, "-cpu", "Nehalem")
    assert bits == "128" and float(residual) < -3


@on_x86
def test_vectors_that_the_system_turns_off_are_not_used():
    code = "print(*qf._processor.supported_levels(), qf.vector_bits())"
    *levels, bits = python(code, GLIBC_TUNABLES="glibc.cpu.hwcaps=-AVX512F")
    assert "x86-64-v4" not in levels and int(bits) <= 256


def test_the_first_call_leaves_the_signals_that_end_a_program_and_the_temporary_folder(tmp_path):
    assert python("""
        import ctypes, os, signal
        def handlers():
            action = (ctypes.c_void_p * 64)()
            numbers = signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP, signal.SIGCHLD
            return [ctypes.CDLL(None).sigaction(int(number), None, action) or action[0] for number in numbers]
        before = handlers(), dict(os.environ)
        qf.run(measured())
        print((handlers(), dict(os.environ)) == before, *os.listdir(os.environ["TMPDIR"]))
    """, TMPDIR=str(tmp_path)) == ["True"]


def test_ten_thousand_controllers_leak_nothing():
    growth, objects = python("""
        import gc, resource
        def churn(count):
            for index in range(count):
                controller = qf.BroadbandController([0, 1.0], RATE, taps=2, limit=1.0)
                controller.filter
                if index % 2:  # The others are left to be collected.
                    controller.close()
            gc.collect()
            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, len(gc.get_objects())
        before, after = churn(1000), churn(10_000)
        print(*np.subtract(after, before))
    """)

    # A controller takes tens of kilobytes, so this is a few per cent of them, and above the collectors' own swings.
    most_kilobytes = 8000
    assert int(growth) < most_kilobytes and int(objects) < 100


def test_ctrl_c_stops_a_job_and_the_next_one_works():
    assert python(ENDLESS + """
        try:
            endless(progress=lambda share: share > 0 and os.kill(os.getpid(), signal.SIGINT))
        except KeyboardInterrupt:
            print("interrupted")
        for thread in threading.enumerate()[1:]:
            thread.join()
        print(*qf.run(measured()).controllers)
    """) == ["interrupted", "budget"]


def test_ctrl_c_stops_a_long_signal_which_does_not_hold_the_gil():
    assert python("""
        import os, signal, threading
        controller = qf.BroadbandController([0, 1.0], RATE, taps=4096, method="fxlms")
        samples = 10**7
        def interrupt():
            while not controller.status.non_finite_inputs:
                pass
            os.kill(os.getpid(), signal.SIGINT)
        threading.Thread(target=interrupt).start()
        try:
            controller.process(np.broadcast_to(1.0, samples), np.broadcast_to(np.nan, samples))
        except KeyboardInterrupt:
            print(controller.status.non_finite_inputs < samples)
    """) == ["True"]


def test_a_fork_works_before_the_first_use_and_is_refused_after():
    assert python("""
        import os, sys, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        def in_child(work):
            if os.fork() == 0:
                try:
                    work()
                    print("worked")
                except qf.StateError as refusal:
                    print("spawn" in str(refusal))
                sys.exit()
            assert os.wait()[1] == 0
        in_child(lambda: qf.run(measured()))
        controller, results = qf.BroadbandController([0, 1.0], RATE, method="nlms"), qf.run(measured())
        in_child(lambda: controller.process(np.ones((4, 1)), np.ones((4, 1))))
        in_child(lambda: qf.run(measured()))
        in_child(lambda: (controller.close(), results.curves))
        controller.reset()
    """) == ["worked", "True", "True", "worked"]


def test_exit_is_clean_while_daemon_threads_work():
    assert python("""
        import threading
        has_started = threading.Event()
        class Own:
            def respond(self, x):
                has_started.set()
                return np.zeros((len(x), 3))
            def adapt(self, e):
                pass
        controller = qf.BroadbandController([0, 1.0], RATE, method="nlms")
        def play():
            while True:
                controller.process(np.ones((32, 1)), np.ones((32, 1)))
        threading.Thread(target=play, daemon=True).start()
        threading.Thread(target=qf.run, args=[measured(Own(), duration=600)], daemon=True).start()
        print(has_started.wait())
    """) == ["True"]

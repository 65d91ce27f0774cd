"""Studies, on each kind of executor."""

import os
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest

import quietfield as qf
from quietfield._tables import read_study
from support import measured, python, toml, tool

RATIO = "controllers.budget.radiation_ratio"
SCENARIO = {
    "title": "Small",
    "loudspeakers": {"positions": [[1, 0], [0, 1], [-1, 0]]},
    "microphones": {"positions": [[0.1, 0], [-0.1, 0.1]]},
    "sources": [{"position": [-3, 0.5]}],
    "sensors": {"snr_db": 20},
    "narrowband": {"frequencies": 300, "iterations": 200},
    "controllers": [{"method": "budget", "radiation_ratio": 0.5}],
}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


class Gain:
    """Fails if it is shared between runs, or if its gain is negative."""

    def __init__(self, gain):
        self.gain = gain

    def start(self, rig):
        assert self.gain >= 0 and not hasattr(self, "rig")
        self.rig = rig

    def respond(self, x):
        return self.gain * np.tile(x, (1, self.rig.loudspeakers))

    def adapt(self, e):
        pass


def test_each_row_is_its_run_and_a_failed_one_is_recorded():
    with pytest.warns(qf.QuietFieldWarning, match="2 runs failed"):
        study = qf.study(SCENARIO, {RATIO: np.array([0.2, -1, 0.7])}, seeds=2)

    table = study.table
    assert table[[RATIO, "seed"]].tolist() == [(ratio, seed) for ratio in (0.2, -1, 0.7) for seed in (1, 2)]
    assert np.isnan(table["residual_db"][2]) and "radiation_ratio must be" in table["error"][2]
    alone = qf.run(SCENARIO, {RATIO: 0.7, "sensors.seed": 2}).entry("budget")
    assert table["residual_db"][-1] == alone["residual_db"] == study.results(6).entry("budget")["residual_db"]
    assert {key for key, value in alone.items() if not isinstance(value, (list, dict))} <= set(table.dtype.names)


def test_a_stopped_study_repeats_no_finished_run(tmp_path):
    def stop_halfway(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    arguments = dict(scenario=SCENARIO, vary={RATIO: [0.2, 0.7]}, seeds=10, report=False)
    with pytest.raises(KeyboardInterrupt):
        qf.study(**arguments, folder=tmp_path, progress=stop_halfway)
    finished = len(list(tmp_path.glob("runs/*/*.json")))
    with Counting() as executor:
        resumed = qf.study(**arguments, folder=tmp_path, executor=executor)

    assert finished >= 10 and executor.submitted == 20 - finished
    assert resumed.table.tobytes() == qf.study(**arguments).table.tobytes()


@pytest.mark.filterwarnings("ignore::quietfield.QuietFieldWarning")
def test_own_algorithms_are_copied_and_told_apart(tmp_path):
    def summary(gain):
        return qf.study(measured(Gain(gain)), seeds=2, folder=tmp_path, report=False).summary

    assert [(one["resumed"], one["failed"]) for one in map(summary, [0.1, 0.1, 0.2, -1])] == [
        (0, 0), (2, 0), (0, 0), (0, 2)
    ]


def test_a_process_pool_works_even_after_the_library_is_loaded():
    assert python(f"""
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context
        tables = []
        for _ in range(2):
            with ProcessPoolExecutor(2, get_context("fork")) as pool:
                tables.append(qf.study({SCENARIO!r}, seeds=2, executor=pool).table)
        print(tables[0].tobytes() == tables[1].tobytes(), np.isfinite(tables[1]["residual_db"]).sum())
    """, PYTHONWARNINGS="ignore::DeprecationWarning") == ["True", "2"]


def test_a_dask_cluster_resumes_and_gives_the_commands_table(tmp_path):
    if not find_spec("distributed"):
        assert "QUIETFIELD_NEEDS_PROGRAMS" not in os.environ, "Dask's distributed is not installed"
        pytest.skip("Dask's distributed is not installed")
    file = tmp_path / "small.toml"
    file.write_text(toml(SCENARIO))
    done = tool("study", file, "--vary", f"{RATIO}=0.2,0.7", "--seeds", 6, "--no-report", "--out", tmp_path / "tool")
    assert done.returncode == 0, done.stderr

    # The cluster has an interpreter of its own, so that it ends with it whatever happens.
    finished, resumed, untouched = python(f"""
        import logging, pathlib, dask, distributed
        logging.disable()
        folder = pathlib.Path({str(tmp_path)!r})
        dask.config.set({{"temporary-directory": str(folder)}})

        def stop_halfway(share):
            if share >= 0.5:
                raise KeyboardInterrupt

        cluster = distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=logging.CRITICAL,
            scheduler_kwargs={{"dashboard": False, "dashboard_address": "127.0.0.1:0"}},
        )
        with cluster, distributed.Client(cluster) as client:
            def study(**more):
                return qf.study(folder / "small.toml", {{{RATIO!r}: [0.2, 0.7]}}, 6, folder=folder / "dask",
                                executor=client.get_executor(), report=False, **more)
            try:
                study(progress=stop_halfway)
            except KeyboardInterrupt:
                times = {{file: file.stat().st_mtime_ns for file in folder.glob("dask/runs/*/*.json")}}
            print(len(times), study().summary["resumed"], all(file.stat().st_mtime_ns == times[file] for file in times))
    """, PYTHONWARNINGS="ignore")

    assert int(finished) >= 6 and resumed == finished and untouched == "True"
    ours, theirs = (read_study((tmp_path / name / "study.csv").read_text(), [RATIO]) for name in ("dask", "tool"))
    assert ours.dtype == theirs.dtype and len(ours) == 12
    for name in ours.dtype.names:
        if ours[name].dtype.kind == "f":
            np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, atol=1e-9, err_msg=name)
        else:
            assert ours[name].tolist() == theirs[name].tolist(), name


@pytest.mark.parametrize("arguments, words", [
    ({"vary": {RATIO: 0.5}}, "must be a list"),
    ({"vary": {RATIO: []}}, "KEY=A,B"),
    ({"vary": {"sensors.snr": [1]}}, "snr_db"),
    ({"seeds": 0}, "seeds"),
    ({"executor": 2}, "executor must be"),
])
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(qf.InputError, match=words):
        qf.study(SCENARIO, **arguments)

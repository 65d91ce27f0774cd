"""Placement and states, from Python."""

import itertools

import numpy as np
import pytest

import quietfield as qf


def spectra(values):
    return {"data": values[..., None], "frequencies": [200]}


def random_paths(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def test_the_choice_for_two_states_is_numpys_and_runs_as_it_is_given(tmp_path):
    secondary, primary = random_paths(1, 2, 3, 9), random_paths(2, 2, 3, 1)
    states = [{"secondary": spectra(g), "primary": spectra(p)} for g, p in zip(secondary, primary)]
    scenario = {
        "paths": states[0],
        "states": [{"name": "open", "paths": states[1]}],
        "sources": [{"amplitude": 1}],
        "narrowband": {"frequencies": 200},
        "controllers": [{"method": "nlms", "regularization": 0}],
        "placement": {"loudspeakers": 3},
    }
    g, p = np.concatenate(secondary), np.concatenate(primary)
    left = {kept: np.linalg.lstsq(g[:, kept], p, rcond=None)[1][0] for kept in itertools.combinations(range(9), 3)}
    best = min(left, key=left.get)

    with pytest.warns(qf.QuietFieldWarning, match="a state that was not measured"):
        results = qf.place(scenario)
        again = qf.design(scenario, results.placed)
        saved = qf.design(results.save(tmp_path, report=False) / "scenario.resolved.toml")
    assert results.placement["loudspeakers"] == [number + 1 for number in best]
    assert results.placement["score_db"] == pytest.approx(10 * np.log10(left[best] / np.sum(abs(p) ** 2)))
    assert again.summary["results"] == saved.summary["results"] == results.summary["results"]
    assert [state["name"] for state in results.entry("nlms")["states"]] == ["nominal", "open"]
    assert results.tables["placement-curve"]["kept"].tolist() == [1, 2, 3, 4, 5]

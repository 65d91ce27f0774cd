"""What one function gives goes into the next, and the examples are one call."""

import tomllib

import numpy as np
import pytest

import quietfield as qf
from support import EXAMPLES, LOUDSPEAKERS, PRIMARY, RATE, SECONDARY, assert_same, measured, noise, through

FREQUENCIES = [300, 400, 500]
SHORT = {"narrowband.frequencies": FREQUENCIES, "narrowband.iterations": 2000}
FIELDS = ("residual_db", "radiation_w", "limit_w", "penalty_weight")


def figures(results):
    return [{field: entry[field] for field in FIELDS} for entry in results.summary["results"]]


def paper_from_arrays(frequencies):
    """The paper's scene with no position left in it."""
    scene = qf.example("paper-convergence")
    loudspeakers, microphones = scene.pop("loudspeakers"), scene.pop("microphones")
    sources = [source.pop("position") for source in scene["sources"]]

    def table(data):
        return {"data": data, "frequencies": frequencies}

    scene["paths"] = {
        "secondary": table(qf.simulate_paths(loudspeakers, microphones, frequencies=frequencies)),
        "primary": table(qf.simulate_paths(sources, microphones, frequencies=frequencies)),
    }
    scene["radiation"] = table(qf.radiation_matrix(loudspeakers, frequencies))
    return scene


def test_the_papers_result_comes_from_arrays_alone():
    ours = qf.run(paper_from_arrays(500))
    assert_same(figures(ours), figures(qf.run(EXAMPLES / "paper-convergence.toml")))
    assert ours.entry("penalty")["penalty_weight"] == pytest.approx(413.74, abs=0.01)


def test_paths_in_two_dimensions_give_what_their_positions_do(tmp_path):
    expected = figures(qf.run(qf.example("paper-convergence"), SHORT))
    scene = paper_from_arrays(FREQUENCIES)
    results = qf.run(scene, SHORT)
    assert_same(figures(results), expected)
    assert_same(figures(qf.run(results.save(tmp_path, report=False) / "scenario.resolved.toml")), expected)
    del scene["radiation"]
    placed = {key: qf.example("paper-convergence")[key] for key in ("loudspeakers", "microphones")}
    assert_same(figures(qf.run({**scene, **placed}, SHORT)), expected)


def test_frequencies_that_fit_two_axes_follow_the_other_paths_or_bring_a_warning():
    for count in (1, 2, 12):
        hertz = list(range(400, 640, 20))[:count]
        scene, setting = paper_from_arrays(hertz), {"narrowband.frequencies": 400}
        assert_same(figures(qf.design(scene, setting)), figures(qf.design(qf.example("paper-convergence"), setting)))
    square = {"data": np.exp(1j * noise(8, 1)).reshape(2, 2, 2), "frequencies": [400, 500]}
    scene.update(paths={"secondary": square, "primary": square}, radiation=np.eye(2))
    assert 'give axes = ["frequency"' in qf.design(scene).warnings[0]


def test_a_broadband_radiation_matrix_gives_what_its_positions_do(tmp_path):
    hertz = np.linspace(1, RATE / 2, 400)
    np.savez(tmp_path / "a.npz", a=qf.radiation_matrix(LOUDSPEAKERS, hertz), f=hertz)
    given = {"radiation": {"file": tmp_path / "a.npz", "variable": "a", "frequencies": "f"}}
    for job in (qf.design, qf.run):
        ours = job({**measured(), **given}).entry("budget")
        theirs = job({**measured(), "loudspeakers": {"positions": LOUDSPEAKERS}}).entry("budget")
        assert ours["residual_db"] == pytest.approx(theirs["residual_db"], abs=0.05)
        assert ours["radiation_w"] == pytest.approx(theirs["radiation_w"], rel=0.01)


@pytest.mark.parametrize("data, frequencies, words", [
    (np.eye(3), 500, "for 12 loudspeakers"),
    (-np.eye(12), 500, "A at 500 Hz must be positive semidefinite"),
    (np.triu(np.ones((12, 12))), None, "A must be Hermitian"),
    (np.eye(12) * np.nan, None, "finite"),
    ([np.eye(12)] * 2, None, "needs frequencies"),
    ([np.eye(12)] * 2, [400, 500, 600], "3 frequencies"),
    ([np.eye(12)] * 2, [600, 400], "must rise"),
    ([np.eye(12)] * 2, [100, 400], "the scenario needs 500 Hz"),
])
def test_a_wrong_radiation_matrix_is_refused(data, frequencies, words):
    with pytest.raises(ValueError, match=f"radiation.*{words}"):
        qf.design({**qf.example("paper-convergence"), "radiation": {"data": data, "frequencies": frequencies}})


def test_a_radiation_matrix_that_is_filled_in_brings_a_warning():
    between = {"radiation": {"data": [np.eye(12)] * 2, "frequencies": [400, 600]}}
    assert "interpolated" in qf.design({**qf.example("paper-convergence"), **between}).warnings[0]
    short = {"radiation": {"data": [np.eye(3)] * 2, "frequencies": [0, 600]}}
    assert "made up" in qf.design({**measured(), **short}).warnings[0]


def test_loaded_paths_are_taken_as_they_come():
    g, p = qf.Paths(SECONDARY, RATE), qf.Paths(PRIMARY, RATE)
    ours = qf.design({**measured(), "paths": {"secondary": g, "primary": {"data": p}}})
    assert figures(ours) == figures(qf.design(measured()))
    assert qf.BroadbandController(g, RATE, method="nlms").secondary_path.shape[:2] == SECONDARY.shape[:2]
    with pytest.raises(ValueError, match="4000 Hz, but sample_rate is 8000"):
        qf.BroadbandController(g, 8000, method="nlms")


def test_a_source_can_keep_its_level():
    sound = 0.03 * noise(RATE, 1)
    scene = {**measured(), "sources": [{"data": sound, "sample_rate": RATE, "keep_level": True}]}
    results = qf.run(scene)
    heard = results.audio["before"] / results.summary["audio_gain"]
    assert np.std(heard) == pytest.approx(np.std(through(PRIMARY, sound)), rel=0.01)
    with pytest.raises(ValueError, match="amplitude cannot be used with keep_level"):
        qf.run(scene, {"sources.1.amplitude": 2})


def test_a_papers_step_works_without_normalisation_and_is_explained_with_it():
    step = {"method": "fxlms", "step_size": 2e-4}
    results = qf.run(measured({**step, "name": "normalised"}, {**step, "normalize": False}))
    (warning,) = results.warnings
    assert warning.startswith("normalised has done next to nothing") and "normalize = false" in warning
    assert results.entry("fxlms")["residual_db"] < -10
    with pytest.raises(ValueError, match="normalize can be switched off only for fxlms"):
        qf.run(measured({"method": "nlms", "normalize": False}))


def test_a_setting_removes_a_controller():
    assert qf.design(qf.example("paper-swap"), {"controllers.penalty": None}).controllers == ["nlms", "riemannian"]
    with pytest.raises(ValueError, match="controllers"):
        qf.design(measured(), {"controllers.budget": None})


def test_the_examples_are_those_of_the_repository(tmp_path):
    assert list(qf.examples()) == sorted(file.stem for file in EXAMPLES.glob("*.toml"))
    assert qf.example("ears") == tomllib.loads((EXAMPLES / "ears.toml").read_text(encoding="utf-8"))
    small = {"broadband.taps": 16, "broadband.duration": 1}
    file = qf.write_example("measured", tmp_path / "rig.toml")
    assert_same(figures(qf.design(qf.example("measured"), small)), figures(qf.design(file, small)))
    with pytest.raises(ValueError, match='Did you mean "ears"'):
        qf.example("eras")
    with pytest.raises((ValueError, OSError), match="rig.toml"):
        qf.write_example("ears", file)


def test_the_paper_is_one_call():
    paper = qf.paper({"narrowband.iterations": 2000})
    assert list(paper) == ["convergence", "sweep", "swap"]
    ratio = {name: paper["swap"].entry(name)["radiation_w"] / paper["convergence"].entry(name)["radiation_w"]
             for name in ("nlms", "riemannian")}
    assert ratio["nlms"] > 1.4 and ratio["riemannian"] == pytest.approx(1, abs=0.01)


def test_equal_curves_both_show_and_a_dict_has_no_title():
    pytest.importorskip("matplotlib")
    figure = qf.run(measured({"method": "nlms"}, {"method": "nlms", "name": "twin"})).plot()
    under, over = figure.axes[0].lines
    assert under.get_linewidth() > 2 * over.get_linewidth() and not figure.texts

"""Python gives the tool's figures."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest

import quietfield as qf
from support import (
    EXAMPLES, LOUDSPEAKERS, MICROPHONES, PRIMARY, RATE, SECONDARY, TOLERANCE, assert_same, measured, noise, through,
    toml, tool_summary,
)

SETTINGS = {
    "starter": ["narrowband.iterations=300", "narrowband.frequencies=[300, 500]"],
    "broadband": ["broadband.duration=1", "broadband.taps=32", "changes="],
}


@pytest.mark.parametrize("command", ["run", "design"])
@pytest.mark.parametrize("example", SETTINGS)
def test_a_file_gives_the_tools_figures(example, command, tmp_path):
    file = EXAMPLES / f"{example}.toml"
    theirs = tool_summary(command, file, *(word for one in SETTINGS[example] for word in ("--set", one)), out=tmp_path)
    ours = getattr(qf, command)(file, SETTINGS[example], threads=1)
    assert_same(ours.summary, theirs)
    assert list(ours.filters) == ["nlms", "budget"]
    for name, taps in ours.filters.items():
        saved = np.load(tmp_path / "filters" / f"{name}.npy")
        assert taps.dtype == saved.dtype
        np.testing.assert_allclose(taps, saved, rtol=0, atol=TOLERANCE * np.abs(saved).max())
    assert set(ours.tables) == {table.stem for table in tmp_path.glob("*.csv")}
    for name, table in ours.tables.items():
        saved = np.genfromtxt(tmp_path / f"{name}.csv", delimiter=",", names=True)
        for field in table.dtype.names[1:]:
            np.testing.assert_allclose(table[field], saved[field], rtol=1e-4, atol=1e-9)


def test_arrays_give_the_figures_of_files(tmp_path):
    scenario = measured()
    ours = qf.run(scenario)
    for name, data, inputs in [("secondary", SECONDARY, "loudspeaker"), ("primary", PRIMARY, "source")]:
        np.save(tmp_path / f"{name}.npy", data)
        scenario["paths"][name] = {"file": f"{name}.npy", "sample_rate": RATE, "axes": ["microphone", inputs, "tap"]}
    (tmp_path / "scenario.toml").write_text(toml(scenario))
    assert_same(ours.summary, tool_summary("run", tmp_path / "scenario.toml", out=tmp_path / "out"))


def test_identify_gives_the_tools_figures_and_the_true_paths(tmp_path):
    played = 0.1 * noise(4 * RATE, 3)
    heard = through(SECONDARY, played) + 1e-4 * noise(4 * RATE, 2, seed=1)
    np.savez(tmp_path / "played.npz", x=played, fs=RATE)
    np.savez(tmp_path / "heard.npz", x=heard, fs=RATE)
    files = tmp_path / "played.npz", tmp_path / "heard.npz"
    theirs = tool_summary("identify", "paths", *files, "--taps", 32, "--drift", 0, out=tmp_path / "out")
    ours = qf.identify(played, heard, RATE, taps=32, drift_ppm=0)
    assert_same(ours.summary["paths"], theirs["paths"])
    np.testing.assert_allclose(ours.paths, np.load(tmp_path / "out" / "paths.npy"), atol=TOLERANCE)
    np.testing.assert_allclose(ours.paths[..., : SECONDARY.shape[2]], SECONDARY, atol=0.02)
    assert ours.sample_rate == RATE
    assert "Latency" in repr(ours)
    assert (ours.save(tmp_path / "ours", report=False) / "loudspeaker_3.wav").is_file()
    pytest.importorskip("matplotlib")
    assert [len(panel.lines) for panel in ours.plot().axes] == [2, 2, 2]


def test_numpy_values_tuples_and_paths_stand_for_plain_ones(tmp_path):
    np.savetxt(tmp_path / "microphones.csv", MICROPHONES, delimiter=",")
    plain = {
        "room": {"size": [6, 5, 4], "corner": [-3, -2, -2], "absorption": {"125": 0.5, "500": 0.75}},
        "loudspeakers": {"positions": LOUDSPEAKERS.tolist(), "directivity": ["monopole"] * 3},
        "microphones": {"positions": MICROPHONES.tolist()},
        "sources": [{"position": [2, 1, 0]}],
        "narrowband": {"frequencies": [100, 200], "iterations": 200},
        "controllers": [{"method": "nlms", "watch": False, "step_size": 0.5}],
    }
    fancy = {
        "room": {"size": (6, 5, 4), "corner": np.array([-3, -2, -2]), "absorption": {125: 0.5, np.int32(500): 0.75}},
        "loudspeakers": {"positions": LOUDSPEAKERS.astype(">f8", "F"), "directivity": np.array(["monopole"] * 3)},
        "microphones": {"file": tmp_path / "microphones.csv"},
        "sources": ({"position": [np.int8(2), np.array(1), np.float16(0)], "amplitude": None},),
        "sensors": {"snr_db": np.inf},
        "narrowband": {"frequencies": range(100, 300, 100), "iterations": np.int64(200)},
        "controllers": [{"method": np.str_("nlms"), "watch": np.False_, "step_size": np.float32(0.5)}],
    }
    assert qf.run(fancy).summary == qf.run(plain).summary


def test_data_may_be_lists_with_other_axes_and_picked_by_an_array():
    scenario = measured()
    scenario["paths"]["secondary"].update(
        data=SECONDARY[::-1].T.tolist(), axes=("tap", "loudspeaker", "microphone"), microphones=np.array([2, 1])
    )
    assert qf.design(scenario).summary == qf.design(measured()).summary


def test_a_recording_may_be_arrays():
    scenario = measured()
    del scenario["sources"], scenario["paths"]["primary"]
    x = noise(2 * RATE, 1)
    scenario["recording"] = {"references": x[:, 0], "microphones": through(PRIMARY, x), "sample_rate": RATE}
    results = qf.design(scenario)
    assert results.entry("budget")["residual_db"] < -3
    assert np.median(results.tables["coherence"]["multiple_coherence"]) > 0.9


def test_settings_as_a_dict_are_those_of_the_command():
    title = 'a "b" = é 🔊'
    as_dict = {
        "narrowband.frequencies": np.array([300, 500]),
        "sensors.snr_db": None,
        "controllers.2": {"method": "budget", "radiation_ratio": np.float64(0.25), "watch": False},
        "title": title,
    }
    as_text = [
        "narrowband.frequencies=[300, 500]",
        "sensors.snr_db=",
        "controllers.budget.radiation_ratio=0.25",
        f"title='{title}'",
    ]
    summary = qf.design(EXAMPLES / "starter.toml", as_dict).summary
    assert summary == qf.design(EXAMPLES / "starter.toml", as_text).summary
    assert summary["title"] == title


def test_progress_goes_to_a_function_or_a_terminal_and_not_to_a_pipe(monkeypatch):
    shares = []
    qf.run(measured(), progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1

    monkeypatch.setattr("quietfield._progress._QUIET_SECONDS", 0)
    for is_terminal, progress, shows in [(True, None, True), (False, None, False), (True, False, False)]:
        stream = io.StringIO()
        stream.isatty = lambda: is_terminal
        monkeypatch.setattr(sys, "stderr", stream)
        qf.run(measured(), progress=progress)
        assert ("100%" in stream.getvalue()) == shows


def test_the_command_comes_with_the_package(tmp_path):
    (tmp_path / "scenario.toml").write_bytes((EXAMPLES / "starter.toml").read_bytes())
    command = [sys.executable, "-m", "quietfield", "design", "--json", "--no-report"]
    done = subprocess.run([*command, "scenario.toml"], cwd=tmp_path, capture_output=True, check=True)
    assert json.loads(done.stdout) == qf.design(tmp_path / "scenario.toml").summary
    assert subprocess.run([*command, "absent.toml"], cwd=tmp_path, capture_output=True).returncode == 2


def test_orders_have_levels_and_no_filter():
    controllers = [{"method": "nlms", "orders": [2]}, {"method": "nlms", "structure": "feedback", "name": "loop"}]
    brief = {"room": None, "broadband.duration": 3, "broadband.taps": 16, "controllers": controllers}
    results = qf.run(qf.example("orders"), brief, progress=False)
    assert list(results.filters) == ["loop"]
    assert results.entry("nlms")["orders"][0]["change_db"] < -20
    assert results.tables["orders"]["rpm"].max() > 3500

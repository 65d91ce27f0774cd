"""The library is compiled ahead of time, which can break a reader that works in the tool. So each is tried in both.

The tool is slow to start, so one scenario holds many files, and its figures depend on each.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import quietfield as qf
from support import ROOT, TOLERANCE, assert_same, toml, tool, tool_summary

DATA = ROOT / "tests" / "QuietField.Tests" / "Data"
SHARED = Path(os.environ.get("QUIETFIELD_SHARED", ROOT.parent / "shared"))
CASES = SHARED / "cases" if (SHARED / "cases").is_dir() else DATA / "cases"
RATE = 8000
AXES = ["microphone", "loudspeaker", "tap"]

# A scenario's most references.
MOST_SOURCES = 32

# What Data/formats/make.py put into the files below.
KNOWN = np.fromfunction(lambda i, j, k: 100 * i + 10 * j + k, (2, 3, 4))
ARRAYS = [
    *((name, None) for name in ("plain.npy", "fortran-float32.npy", "big-endian-int16.npy")),
    *((name, "h") for name in ("stored.npz", "compressed.npz")),
    *(
        (name, variable)
        for name in ("v5.mat", "v5-compressed.mat", "v73.mat", "big-endian.h5", "octave.h5", "octave.txt")
        for variable in ("h", "rig.h")
    ),
    ("v73.mat", "runs{2}"),
]


def compare(command, tables, folder):
    file = folder / "scenario.toml"
    file.write_text(toml(tables))
    ours = getattr(qf, command)(file)
    assert_same(ours.summary, tool_summary(command, file, out=folder / "out"))
    return ours


def keys_of(file, variable=None):
    return {"file": str(file), **({"variable": variable} if variable else {})}


@pytest.mark.parametrize(("name", "variable"), ARRAYS)
def test_an_array_reads_as_it_was_written(name, variable):
    data, rate = qf.load_paths(DATA / "formats" / name, variable=variable, axes=AXES, file_sample_rate=RATE)
    assert rate == RATE
    np.testing.assert_array_equal(data, KNOWN)


def write_uff(file, paths):
    """A dataset 58 for each impulse response."""
    lines = []
    for microphone, loudspeaker in np.ndindex(paths.shape[:2]):
        lines += ["    -1", "    58", *["NONE"] * 5]
        lines += [f"{1:5}{0:10}{0:5}{0:10} {'mic':10}{11 + microphone:10}{0:4} {'NONE':10}{1 + loudspeaker:10}{0:4}"]
        lines += [f"{2:10}{paths.shape[2]:10}{1:10}{0:13.5E}{1 / RATE:13.5E}{0:13.5E}"]
        lines += [f"{kind:10}    0    0    0 NONE                 NONE" for kind in (17, 0, 0, 0)]
        lines += ["".join(f"{tap:13.5E}" for tap in paths[microphone, loudspeaker]), "    -1"]
    file.write_text("\n".join(lines) + "\n")
    return file


def test_paths_read_as_in_the_tool(tmp_path):
    uff = write_uff(tmp_path / "paths.uff", KNOWN)
    np.testing.assert_array_equal(qf.load_paths(uff).data, KNOWN)
    files = [keys_of(DATA / "formats" / name, variable) for name, variable in ARRAYS]
    files += [keys_of(file) for file in sorted((SHARED / "data" / "formats").glob("mat/test3dmatrix*"))]
    each = [{**keys, "axes": AXES, "sample_rate": RATE} for keys in files]
    each.append(keys_of(uff))
    np.save(tmp_path / "primary.npy", KNOWN[:, :1])
    stretch = 0.1
    ours = compare("run", {
        "paths": {"secondary": each[0], "primary": {"file": "primary.npy", "sample_rate": RATE}},
        "sources": [{}],
        "broadband": {"sample_rate": RATE, "taps": 8, "duration": stretch * (len(each) + 1)},
        "changes": [{"at": stretch * number, "paths": {"secondary": keys}} for number, keys in enumerate(each, 1)],
        "controllers": [{"method": "fxlms", "step_size": 0.001}],
    }, tmp_path)
    theirs = np.genfromtxt(tmp_path / "out" / "curves.csv", delimiter=",", names=True)
    np.testing.assert_allclose(ours.curves["fxlms"]["residual_db"], theirs["residual_db"], atol=TOLERANCE)


def signal_files(kind):
    if kind == "own":
        files = (DATA / "formats").iterdir()
        return [keys_of(file) for file in sorted(files) if re.match(r"\.(wav|w64|flac|aif.)", file.suffix)]
    folder = SHARED / "data" / "formats" / kind
    if not folder.is_dir():
        pytest.skip(f"there is no {folder}")
    if kind == "wav":
        return [keys_of(file) for file in sorted(folder.iterdir())]
    variables = {
        "big_endian": None,
        "test_mat4": None,
        "testhdf5": None,
        "testmatrix": None,
        "testmulti": "a",
        "testcell": "testcell{4}",
        "teststruct": "teststruct.doublefield",
    }
    return [
        {**keys_of(file, variable), "sample_rate": RATE}
        for start, variable in variables.items()
        for file in sorted(folder.glob(f"{start}*"))
    ]


@pytest.mark.parametrize("kind", ["own", "wav", "mat"])
def test_signals_read_as_in_the_tool(kind, tmp_path):
    files = signal_files(kind)
    assert 0 < len(files) <= MOST_SOURCES
    compare("run", {
        "loudspeakers": {"positions": [[1, 0, 0]]},
        "microphones": {"positions": [[0, 0, 0]]},
        "sources": [{**keys, "channel": 1, "position": [3, 0.1 * index, 0]} for index, keys in enumerate(files)],
        "broadband": {"sample_rate": RATE, "duration": 0.2, "taps": 4},
        "controllers": [{"method": "fxlms"}],
    }, tmp_path)


@pytest.mark.parametrize("case", sorted(file.parent.name for file in CASES.glob("*/saved.toml")))
def test_what_other_programs_saved_reads_as_in_the_tool(case, tmp_path):
    file = CASES / case / "saved.toml"
    done = tool("design", file, "--no-report", "--out", tmp_path)
    if done.returncode:
        with pytest.raises(ValueError) as refusal:
            qf.design(file)
        assert str(refusal.value) in done.stderr
    else:
        np.testing.assert_allclose(qf.design(file).filters["nlms"], np.load(tmp_path / "filters/nlms.npy"), TOLERANCE)


def test_a_sofa_files_delays_are_put_in():
    data, rate = qf.load_paths(DATA / "formats" / "delayed.sofa")
    assert rate == RATE
    for receiver, delay in enumerate([0, 2, 1]):
        np.testing.assert_allclose(data[receiver, :, delay:delay + 4], KNOWN[:, receiver], atol=1e-9)


def test_paths_are_resampled_picked_and_warned_of():
    file = DATA / "formats" / "stored.npz"
    assert qf.load_paths(file, 2 * RATE, axes=AXES).sample_rate == 2 * RATE
    np.testing.assert_array_equal(qf.load_paths(file, axes=AXES, loudspeakers=[3]).data, KNOWN[:, 2:])
    with pytest.warns(qf.QuietFieldWarning, match="before time 0"):
        qf.load_paths(file, axes=AXES, delay_samples=-1)

"""Paths from geometry and from lists of files."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import quietfield as qf


@pytest.mark.parametrize("distance", [0.05, 0.3])
def test_ringing_that_is_cut_is_named_and_can_be_kept(distance: float) -> None:
    ends = [[0, 0, 0]], [[distance, 0, 0]]
    with pytest.warns(qf.QuietFieldWarning, match="% off") as caught:
        qf.simulate_paths(*ends, sample_rate=2000)
    advice = re.search(r"delay_samples = (\d+)", str(caught[0].message))
    assert advice and caught[0].filename == __file__
    delay = int(advice[1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        taps = qf.simulate_paths(*ends, sample_rate=2000, delay_samples=delay)[0, 0]
    hertz = np.linspace(50, 800, 16)
    response = np.exp(-2j * np.pi * np.outer(hertz, np.arange(len(taps)) - delay) / 2000) @ taps
    np.testing.assert_allclose(response, np.exp(-2j * np.pi * hertz * distance / 343) / (4 * np.pi * distance), 1e-3)


def test_a_list_names_each_loudspeakers_file(tmp_path: Path) -> None:
    files = [tmp_path / "az+030.npy", tmp_path / "az-030.npy"]
    for gain, file in enumerate(files, 1):
        np.save(file, [0, gain, 0.5])
    assert qf.load_paths(files, file_sample_rate=4000).data.tolist() == [[[0, 1, 0.5], [0, 2, 0.5]]]

"""Your own narrowband algorithm on the bench, and a region's weight."""

import numpy as np
import pytest

import quietfield as qf
from support import EXAMPLES

PAPER = EXAMPLES / "paper-convergence.toml"
SHORT = {"narrowband.frequencies": [300, 500, 700], "narrowband.iterations": 3000, "narrowband.window": 500}


class Nlms:
    name = "mine"

    def start(self, rig):
        self.rig = rig
        self.w = np.zeros((len(rig.frequencies), rig.loudspeakers, rig.references), complex)
        self.gain = np.linalg.norm(rig.secondary_path, 2, axis=(1, 2)) ** 2

    def respond(self, x):
        self.x = x
        return np.einsum("blr,br->bl", self.w, x)

    def adapt(self, e):
        step = 1 / (self.gain * np.sum(abs(self.x) ** 2, axis=1))
        self.w -= np.einsum("b,bml,bm,br->blr", step, self.rig.secondary_path.conj(), e, self.x.conj())


def test_a_numpy_nlms_ends_where_ours_does(tmp_path):
    mine = Nlms()
    results = qf.run(PAPER, {**SHORT, "controllers.3.method": "budget"}, controllers=[mine])

    assert mine.rig.secondary_path.shape == (3, 4, 12) and mine.rig.radiation.shape == (3, 12, 12)
    for frequency in mine.rig.frequencies:
        ours, theirs = results.entry("nlms", frequency), results.entry("mine", frequency)
        assert theirs["residual_db"] == pytest.approx(ours["residual_db"], abs=0.1)
        assert theirs["radiation_w"] == pytest.approx(ours["radiation_w"], rel=0.01)
        assert theirs["drives"][0]["rms"] == pytest.approx(ours["drives"][0]["rms"], rel=0.01)
    assert results.write_report(tmp_path / "report.html").stat().st_size > 0


def test_a_bin_that_blows_up_is_muted_and_named():
    class Broken(Nlms):
        def respond(self, x):
            return super().respond(x) * [[1], [np.nan], [1]]

    with pytest.warns(qf.QuietFieldWarning, match="mine gave a drive that is absurd or not finite at 500 Hz"):
        results = qf.run(PAPER, SHORT, controllers=[Broken()])

    muted = results.entry("mine", 500)
    assert (muted["diverged"], muted["radiation_w"], muted["residual_db"]) == (True, 0, pytest.approx(0, abs=1e-9))
    assert results.entry("mine", 700)["residual_db"] < -37


def test_a_wrong_shape_is_named():
    class Transposed(Nlms):
        def respond(self, x):
            return super().respond(x).T

    with pytest.raises(qf.InputError, match=r"\[bin, loudspeaker\], of shape \(3, 12\)"):
        qf.run(PAPER, SHORT, controllers=[Transposed()])


def test_a_regions_weight_gives_the_mean_square_of_a_plane_wave():
    angles = np.arange(8) * np.pi / 4
    microphones = 0.3 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    weight = qf.region_weight({"center": [0, 0], "radius": 0.3}, microphones, 200)
    wave = np.exp(-2j * np.pi * 200 / 343 * microphones[:, 0])

    assert np.einsum("i,ij,j", wave.conj(), weight, wave) == pytest.approx(1, abs=0.01)

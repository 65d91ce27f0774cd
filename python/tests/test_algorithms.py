"""Your own algorithm on the bench."""

import traceback

import numpy as np
import pytest

import quietfield as qf
from support import EXAMPLES, PRIMARY, RATE, SECONDARY, measured, through


class Silent:
    def __init__(self, loudspeakers=3):
        self.loudspeakers = loudspeakers

    def respond(self, x):
        return np.zeros((len(x), self.loudspeakers))

    def adapt(self, e):
        pass


class Keeper:
    """Plays its references at fixed gains, and keeps every array."""

    name = "keeper"
    gains = np.array([0.1, -0.2, 0.3])

    def start(self, rig):
        self.rig, self.x, self.e = rig, [], []

    def respond(self, x):
        self.x.append(x)
        return np.asfortranarray(x * self.gains, ">f8")

    def adapt(self, e):
        self.e.append(e)


class Wrapper:
    """The built-in fxlms, by way of Python."""

    def start(self, rig):
        own = qf.BroadbandController(rig.secondary_path, rig.sample_rate, rig.references, rig.taps, "fxlms")
        self.respond, self.adapt = own.respond, own.adapt

    respond = adapt = print


def test_it_hears_the_plant_and_may_keep_its_arrays():
    keeper = Keeper()
    results = qf.run(measured({"method": keeper, "block_size": 16, "c": 0.07}))
    rig = keeper.rig
    assert (rig.sample_rate, rig.references, rig.loudspeakers, rig.microphones) == (RATE, 1, 3, 2)
    assert (rig.taps, rig.limit) == (16, 0.07)
    assert keeper.x[0].shape == (16, 1)
    x, e = np.concatenate(keeper.x), np.concatenate(keeper.e)
    expected = through(PRIMARY, x) + through(SECONDARY, x * keeper.gains)
    np.testing.assert_allclose(e[100:], expected[100:], atol=1e-9)
    entry = results.entry("keeper")
    assert entry["radiation_w"] / entry["limit_w"] == pytest.approx(2 * np.sum(keeper.gains**2) / 0.07)
    assert results.filters == {}


def test_the_same_algorithm_gets_the_same_score():
    results = qf.run(measured({"method": "fxlms"}, {"method": Wrapper(), "block_size": 1, "name": "mine"}, Silent()))
    assert results.controllers == ["fxlms", "mine", "Silent"]
    assert results.entry("mine")["residual_db"] == pytest.approx(results.entry("fxlms")["residual_db"], abs=1e-6)
    assert results.entry("Silent")["residual_db"] == pytest.approx(0, abs=1e-9)


def test_it_can_join_a_files_controllers():
    settings = {"broadband.duration": 1, "broadband.taps": 16, "changes": None}
    alone = qf.run(EXAMPLES / "broadband.toml", settings).summary
    joined = qf.run(EXAMPLES / "broadband.toml", settings, controllers=[Silent(8)]).summary
    assert joined["results"][:2] == alone["results"]
    assert joined["results"][2]["controller"] == "Silent"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_such_a_file_keeps_its_title_and_folder(encoding, tmp_path):
    np.savez(tmp_path / "path.npz", h=SECONDARY[0, 0], fs=RATE)
    text = "paths.secondary.file = 'path.npz'\npaths.primary.file = 'path.npz'\nsources = [{}]\n"
    text += f"broadband = {{ sample_rate = {RATE}, duration = 1, taps = 8 }}\n[[Controllers]]\nmethod = 'nlms'\n"
    (tmp_path / "my rig.toml").write_text(text, encoding)
    results = qf.run(tmp_path / "my rig.toml", controllers=[Silent(1)])
    assert (results.summary["title"], results.controllers) == ("my rig", ["nlms", "Silent"])


@pytest.mark.parametrize("raised", [ZeroDivisionError("mine"), KeyboardInterrupt(), SystemExit(3)])
@pytest.mark.parametrize("function", ["start", "respond", "adapt"])
def test_its_exceptions_come_back(function, raised):
    def broken(argument):
        raise raised

    algorithm = Silent()
    setattr(algorithm, function, broken)
    with pytest.raises(type(raised)) as caught:
        qf.run(measured({"method": "nlms"}, algorithm))
    assert caught.value is raised
    assert traceback.extract_tb(raised.__traceback__)[-1].name == "broken"


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.zeros((3, 32)), r"shape \(n, 3\); got \(3, 32\)"),
        (np.zeros((31, 3)), "each of the 32 samples"),
        (np.zeros(32), r"got \(32,\)"),
        (np.zeros((32, 3), complex), "real numbers"),
        (None, "NoneType"),
    ],
)
def test_a_wrong_answer_is_named(y, message):
    algorithm = Silent()
    algorithm.respond = lambda x: y
    with pytest.raises(ValueError, match=f"Silent's respond.*{message}"):
        qf.run(measured(algorithm))


def test_one_that_blows_up_is_scored():
    algorithm = Silent()
    algorithm.respond = lambda x: np.full((len(x), 3), np.nan)
    assert qf.run(measured(algorithm)).warnings


def test_what_cannot_run_is_refused():
    one = Silent()
    with pytest.raises(ValueError, match="two controllers"):
        qf.run(measured(one, {"method": one, "name": "again"}))
    with pytest.raises(ValueError, match="not designed"):
        qf.design(measured(one))
    with pytest.raises(ValueError, match="bin, loudspeaker"):
        qf.run(EXAMPLES / "starter.toml", controllers=[one])
    with pytest.raises(TypeError, match="instance"):
        qf.run(measured(Silent))
    with pytest.raises(TypeError, match="no respond or adapt"):
        qf.run(measured(object()))

"""Whatever is wrong raises ValueError, with a message that says what."""

import copy
import pickle

import numpy as np
import pytest

import quietfield as qf
from support import EXAMPLES, LOUDSPEAKERS, RATE, SECONDARY, measured

X, E = np.zeros((8, 1)), np.zeros((8, 2))
NOT_REAL = [X.astype(complex), X.astype(object), X.astype(str), X.astype(bool), X.astype("M8[s]"), None, "text", {}]
LOOP = {}
LOOP["paths"] = LOOP


def broadband(path=SECONDARY, **options):
    return qf.BroadbandController(path, **{"sample_rate": RATE, "taps": 8, "limit": 1.0, **options})


def narrowband():
    return qf.NarrowbandController(np.ones((4, 2, 3)), method="nlms")


@pytest.mark.parametrize("value", NOT_REAL, ids=lambda value: str(getattr(value, "dtype", value)))
def test_a_wrong_type_is_both_errors(value):
    controller = broadband()
    process = controller.process
    for call in [controller.respond, controller.adapt, lambda x: process(x, E), lambda e: process(X, e)]:
        with pytest.raises(TypeError, match="real numbers") as caught:
            call(value)
        assert isinstance(caught.value, ValueError)


CASES = {
    r"x must be .* \(n, 1\); got \(1, 8\)": lambda: broadband().process(X.T, E),
    r"e must be .* got \(16,\)": lambda: broadband().process(X, E.ravel()),
    r"got \(8, 1, 1\)": lambda: broadband().process(X[..., None], E),
    r"got \(\)": lambda: broadband().process(np.array(1.0), E),
    "same number of samples": lambda: broadband().process(X, E[:7]),
    "not an array": lambda: broadband().process([[1], [1, 2]], E),
    "masked": lambda: broadband().process(np.ma.masked_equal(X, 0), E),
    "at a time": lambda: broadband().respond(np.broadcast_to(0.0, (2**32 + 1, 1))),
    "ahead of the errors": lambda: broadband().adapt(E),
    "microphone, loudspeaker, tap": lambda: broadband(SECONDARY[0]),
    "must be real": lambda: broadband(SECONDARY * 1j),
    "(?i)finite|NaN": lambda: broadband(SECONDARY * np.nan),
    "(?i)empty|0": lambda: broadband(np.zeros((0, 3, 4))),
    "5 axes": lambda: broadband(np.zeros((1,) * 5)),
    "secondary_path": lambda: broadband(None),
    "axes must name": lambda: broadband(axes=("tap", "tap", "microphone")),
    "axes must be a list": lambda: broadband(axes="mlt"),
    "taps": lambda: broadband(taps=2**64),
    "too large": lambda: broadband(taps=10**400),
    "references": lambda: broadband(references=1.5),
    "sample_rate": lambda: broadband(sample_rate=np.nan),
    "budget": lambda: broadband(method="budgte"),
    "needs a limit": lambda: broadband(limit=None),
    "(?i)limit": lambda: broadband(limit=-1),
    "(?i)radiation": lambda: broadband(radiation=np.eye(2)),
    "one shape": lambda: broadband(radiation=lambda frequency: 1.0),
    "(?i)filter|taps": lambda: setattr(broadband(), "filter", np.zeros((3, 2, 8))),
    "real number": lambda: setattr(broadband(), "limit", "1"),
    "True or False": lambda: setattr(broadband(), "frozen", "no"),
    "file cannot hold a NUL": lambda: broadband().save_state("a\0b"),
    "absent.qfstate": lambda: broadband().restore_state("absent.qfstate"),
    "cannot be pickled": lambda: pickle.dumps(broadband()),
    "or copied": lambda: copy.copy(broadband()),
    "NarrowbandController cannot": lambda: copy.deepcopy(narrowband()),
    r"\(4, 1\); got \(3,\)": lambda: narrowband().respond([1, 1, 1]),
    r"\(4, 2\); got \(2, 4\)": lambda: narrowband().adapt(np.zeros((2, 4))),
    "absent.toml": lambda: qf.run("absent.toml"),
    "missing.toml": lambda: qf.run("missing.toml", controllers=[{"method": "nlms"}]),
    "scenario cannot hold a NUL": lambda: qf.run("a\0b.toml"),
    "name cannot hold a NUL": lambda: qf.run(measured({"method": "nlms", "name": "a\0b"})),
    "setting cannot hold a NUL": lambda: qf.run(measured(), ["title=a\0b"]),
    "Unicode": lambda: qf.run({**measured(), "title": "\ud800"}),
    "name or a dict": lambda: qf.run(5),
    "contains itself": lambda: qf.run(LOOP),
    "step_sise": lambda: qf.run(measured({"method": "nlms", "step_sise": 1})),
    r"no key '\$array'": lambda: qf.run({**measured(), "title": {"$array": 0}}),
    "title cannot be of type set": lambda: qf.run({**measured(), "title": {1}}),
    "keys of": lambda: qf.run({(1, 2): 3}),
    "data must be an array": lambda: qf.run({"paths": {"secondary": {"data": "g.npy"}}}),
    "KEY=VALUE": lambda: qf.run(EXAMPLES / "starter.toml", ["title"]),
    "settings must": lambda: qf.run(EXAMPLES / "starter.toml", 5),
    "threads must be from": lambda: qf.run(measured(), threads=2**32 + 1),
    "threads must be a whole": lambda: qf.run(measured(), threads=1.0),
    "progress": lambda: qf.run(measured(), progress="yes"),
    "excitation must": lambda: qf.identify(X * 1j, E, RATE),
    "(?i)silent|short|excitation": lambda: qf.identify(X, E, RATE),
    "absent.wav": lambda: qf.load_paths("absent.wav"),
    "str or a Path": lambda: qf.load_paths(None),
    "must be positive": lambda: qf.load_paths("absent.wav", 0),
    "frequencies or sample_rate": lambda: qf.simulate_paths(LOUDSPEAKERS, [[0, 0, 0]]),
    "frequencies": lambda: qf.radiation_matrix(LOUDSPEAKERS, -1),
}


@pytest.mark.parametrize("message", CASES)
def test_it_is_refused(message):
    with pytest.raises(ValueError, match=message) as caught:
        CASES[message]()
    assert isinstance(caught.value, qf.QuietFieldError)


def test_a_closed_controller_refuses_everything(tmp_path):
    with broadband() as wide, narrowband() as narrow:
        assert not wide.closed
    wide.close()
    assert wide.closed and "closed" in repr(narrow)
    calls = [
        lambda: wide.process(X, E),
        lambda: wide.process(X[:0, 0], E[:0]),
        lambda: wide.respond(X),
        lambda: wide.adapt(E),
        lambda: wide.save_state(tmp_path / "state"),
        lambda: narrow.respond(np.ones(4)),
        lambda: narrow.filter,
        wide.reset,
        wide.learn,
        *(lambda name=name: getattr(wide, name) for name in ("filter", "limit", "frozen", "status", "secondary_path")),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="closed"):
            call()


def test_a_setting_that_does_not_exist_is_not_swallowed():
    with pytest.raises(AttributeError):
        broadband().step_size = 0.5

"""A scenario and a controller of one's own take the same options, and say the same of them."""

import random
import warnings

import pytest

import quietfield as qf
from support import RATE, SECONDARY, measured

CHOICES = {
    "ceiling_watts": 0.3,
    "limit_window": 2,
    "max_rebound_db": 300,
    "weighting": "A",
    "step_size": 0.05,
    "leakage": 1e-7,
    "drive_limit": 10,
    "track_paths": True,
    "tracked_taps": 128,
    "muting": False,
    "watch": False,
    "without": ["decay_prior"],
    "regularization": -1,
}


def outcome(make):
    """The refusal or the warnings about options, each from the option's name on."""

    def tail(message):
        return message[min(message.index(f"{key} ") for key in CHOICES if f"{key} " in message):]

    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        try:
            make()
        except qf.InputError as error:
            return "refused", tail(str(error))
    return "taken", [tail(str(each.message)) for each in issued if "has no effect" in str(each.message)]


@pytest.mark.parametrize("seed", range(40))
def test_a_random_combination_fares_alike(seed):
    draw = random.Random(seed)
    method = ["nlms", "budget", "riemannian", "fxlms"][seed % 4]
    options = {key: value for key, value in CHOICES.items() if draw.random() < 0.2}
    if method != "fxlms" and draw.random() < 0.3:
        options["tones"] = [200]
    limit = 0.1 if method in ("budget", "riemannian") else None
    scenario = measured({"method": method, "c": limit, **options}, duration=1)
    own = outcome(lambda: qf.BroadbandController(SECONDARY, RATE, method=method, limit=limit, **options))
    assert own == outcome(lambda: qf.design(scenario, progress=False))


def test_an_idle_option_is_named_at_the_line_that_gave_it():
    with pytest.warns(qf.QuietFieldWarning, match="leakage has no effect on any method but fxlms") as issued:
        qf.BroadbandController(SECONDARY, RATE, method="nlms", leakage=0.1)
    assert issued[0].filename == __file__

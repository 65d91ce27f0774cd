"""The controllers, in loops of NumPy."""

import threading
from contextlib import suppress

import numpy as np
import pytest

import quietfield as qf
from support import LOUDSPEAKERS, MICROPHONES, PRIMARY, RATE, SECONDARY, measured, noise, responses, through

BUFFER = 32
TAPS = 16


def budget(**options):
    return qf.BroadbandController(SECONDARY, sample_rate=RATE, taps=TAPS, **{"limit": 0.1, **options})


def close_loop(controller, x, between=lambda: None):
    """Gives the drives and the errors, in the sample rig."""
    memory = SECONDARY.shape[2]
    y = np.zeros((memory + len(x), 3))
    e = through(PRIMARY, x)
    for start in range(0, len(x), controller.max_lead):
        end = min(start + controller.max_lead, len(x))
        y[memory + start:memory + end] = controller.respond(x[start:end])
        e[start:end] += through(SECONDARY, y[start:memory + end])[memory:]
        controller.adapt(e[start:end])
        between()
    return y[memory:], e


def residual_db(x, e):
    """Over the last quarter."""
    tail = slice(-len(x) // 4, None)
    return 10 * np.log10(np.sum(e[tail] ** 2) / np.sum(through(PRIMARY, x)[tail] ** 2))


def test_a_frozen_filter_is_a_convolution():
    controller = qf.BroadbandController(SECONDARY, RATE, references=2, taps=TAPS, method="nlms", watch=False)
    taps = noise(6, TAPS).reshape(3, 2, TAPS)
    controller.filter = taps
    controller.frozen = True
    x = noise(500, 2)
    np.testing.assert_allclose(controller.process(x, noise(500, 2, seed=1)), through(taps, x), atol=1e-12)
    np.testing.assert_allclose(controller.filter, taps, atol=1e-12)
    assert controller.frozen is True


def test_fxlms_is_the_textbook_loop():
    step, samples, still = 0.2, 400, 100
    controller = qf.BroadbandController(SECONDARY, RATE, taps=TAPS, method="fxlms", step_size=step)
    x, e = noise(samples, 1), noise(samples, 2, seed=1)
    e[:still] = 0  # It learns nothing until its delay lines have filled.
    filtered = through(SECONDARY.reshape(6, 1, -1), x).reshape(samples, 2, 3)
    w, y = np.zeros((3, TAPS)), np.zeros((samples, 3))
    for n in range(still, samples):
        r = filtered[n:n - TAPS:-1]
        y[n] = w @ x[n:n - TAPS:-1, 0]
        w -= step * np.einsum("m,iml->li", e[n], r) / np.sum(r**2)
    np.testing.assert_allclose(controller.process(x, e), y, atol=1e-10)
    np.testing.assert_allclose(controller.filter[:, 0], w, atol=1e-10)


def test_budget_reaches_its_design_and_keeps_its_limit():
    designed = qf.design(measured()).entry("budget")
    x = noise(3 * RATE, 1)
    controller = budget(limit=designed["c"])
    y, e = close_loop(controller, x)
    assert residual_db(x, e) == pytest.approx(designed["residual_db"], abs=0.5)
    assert 2 * np.sum(y[-RATE:] ** 2) / np.sum(x[-RATE:] ** 2) == pytest.approx(designed["c"], rel=0.1)
    assert controller.status == qf.Status(False, 0, None, 0, 0)


def test_the_output_does_not_depend_on_cuts_or_layout():
    x = noise(10_000, 1)
    e = through(PRIMARY, x)
    whole = budget().process(x, e)
    assert whole.shape == (10_000, 3) and whole.any()
    layouts = [
        lambda a: a,
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: a[::-1].copy()[::-1],
        lambda a: a.astype(">f8"),
        lambda a: a.astype(np.longdouble),
        lambda a: np.frombuffer(b"\0" + a.tobytes(), offset=1).reshape(a.shape),  # Read-only and unaligned.
        lambda a: a.tolist(),
        lambda a: a[:, 0] if a.shape[1] == 1 else a,
    ]
    controller = budget()
    cuts = zip(layouts * 12, range(0, len(x), 100))
    pieces = [controller.process(layout(x[n:n + 100]), layout(e[n:n + 100])) for layout, n in cuts]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    assert controller.process(x[:0], e[:0]).shape == (0, 3)


@pytest.mark.parametrize("kind", ["<f4", ">f4"])
def test_single_precision_stays_single(kind):
    x, e = noise(3000, 1).astype(kind), noise(3000, 2, seed=1).astype(kind)
    y = budget().process(x, e)
    assert y.dtype == budget().respond(x[:4]).dtype == np.float32
    np.testing.assert_array_equal(y, budget().process(x.astype(float), e.astype(float)).astype(np.float32))


def test_axes_say_how_paths_lie():
    expected = budget().secondary_path
    np.testing.assert_array_equal(expected[..., : SECONDARY.shape[2]], SECONDARY)
    axes = ("tap", "microphone", "input")
    turned = qf.BroadbandController(SECONDARY.transpose(2, 0, 1), RATE, 1, TAPS, "nlms", axes=axes)
    np.testing.assert_array_equal(turned.secondary_path, expected)
    one = qf.BroadbandController(SECONDARY[0].T, RATE, method="nlms", axes=["tap", "loudspeaker"])
    assert repr(one) == "<BroadbandController references=1, loudspeakers=3, microphones=1, taps=256>"
    assert qf.BroadbandController(SECONDARY[0, 0], RATE, method="nlms").process([1, 2], [0, 0]).shape == (2, 1)


def test_radiation_is_the_same_from_positions_a_function_and_a_table():
    x = noise(RATE, 1)
    frequencies = np.arange(1, RATE / 2 + 1)
    table = qf.radiation_matrix(LOUDSPEAKERS, frequencies)
    forms = [
        {"loudspeakers": LOUDSPEAKERS},
        {"radiation": lambda frequency: table[max(0, round(frequency) - 1)]},
        {"radiation": {"frequencies": frequencies, "data": table}},
    ]
    exact, *others = (close_loop(budget(limit=2e-5, **form), x)[0] for form in forms)
    for y in others:
        assert np.linalg.norm(y - exact) < 0.01 * np.linalg.norm(exact)
    doubled = close_loop(budget(limit=0.2, radiation=2 * np.eye(3)), x)[0]
    np.testing.assert_allclose(doubled, close_loop(budget(), x)[0], atol=1e-6)


def test_state_carries_over_and_reset_forgets(tmp_path):
    x, e = noise(4000, 1), noise(4000, 2, seed=1)
    first, second = budget(), budget()
    start = first.process(x, e)
    first.limit = 0.05
    first.save_state(tmp_path / "state")
    second.restore_state(tmp_path / "state")
    assert second.limit == 0.05
    np.testing.assert_array_equal(second.filter, first.filter)
    first.limit = 0.1
    first.reset()
    np.testing.assert_array_equal(first.process(x, e), start)


def test_a_restored_controller_can_keep_its_own_limit(tmp_path):
    first, second = budget(), budget()
    first.frozen = True
    first.save_state(tmp_path / "state")
    second.limit = 0.01
    second.restore_state(tmp_path / "state", keep_settings=True)
    assert (second.limit, second.frozen) == (0.01, False)


def test_a_window_and_a_ceiling_reach_the_controller(tmp_path):
    with qf.BroadbandController([0, 1], 2000, ceiling_watts=1, limit_window=4) as controller:
        with pytest.raises(qf.StateError, match="Budget has only a ceiling"):
            controller.limit = 1
        controller.save_state(tmp_path / "state")
    with pytest.raises(qf.InputError, match="limit window"):
        qf.BroadbandController([0, 1], 2000, ceiling_watts=1).restore_state(tmp_path / "state")


def test_tones_take_a_ceiling_a_new_limit_and_a_saved_state(tmp_path):
    def tones():
        options = dict(tones=[100, 200], limit=[1, 2], ceiling_watts=0.01, weighting="A")
        return qf.BroadbandController(SECONDARY, RATE, **options)

    first, second = tones(), tones()
    time = np.arange(2 * RATE)[:, None] / RATE
    y = close_loop(first, np.sin(2 * np.pi * 101 * time) + np.sin(2 * np.pi * 202 * time))[0]
    assert 2 * (y[RATE:] ** 2).sum(1).mean() == pytest.approx(0.01, rel=0.03)
    assert first.limit == 2
    first.limit = 4
    first.save_state(tmp_path / "state")
    second.restore_state(tmp_path / "state")
    assert second.limit == 4
    np.testing.assert_allclose(second.filter, first.filter, atol=1e-12)


def test_guards_are_counted():
    controller = budget(drive_limit=1e-3)
    x = noise(RATE, 1)
    x[5] = np.nan
    y = controller.process(x, through(PRIMARY, np.nan_to_num(x)))
    assert np.abs(y).max() <= 1e-3
    assert controller.status.non_finite_inputs == 1 and controller.status.limited_outputs > 0


def test_tones_are_cancelled():
    x = np.sin(2 * np.pi * 200 / RATE * np.arange(3 * RATE))[:, None]
    controller = qf.BroadbandController(SECONDARY, RATE, method="nlms", tones=[200], radiation=lambda f: np.eye(3))
    assert residual_db(x, close_loop(controller, x)[1]) < -15
    assert controller.filter.shape == (1, 3, 1) and controller.filter.dtype == complex


def test_learning_may_be_left_to_learn():
    controller = budget(learns_on_worker=True)

    def catch_up():
        while controller.learn():
            pass

    x = noise(2 * RATE, 1)
    assert residual_db(x, close_loop(controller, x, catch_up)[1]) < -1


def test_virtual_microphones_are_made_quiet_and_listeners_kept():
    place = {
        "secondary_path": responses(1, 3, delay=4, seed=3),
        "primary_path": responses(1, 1, delay=14, seed=4),
        "error_path": PRIMARY,
    }
    x = noise(3 * RATE, 1)

    def change_db(**options):
        y, _ = close_loop(qf.BroadbandController(SECONDARY, RATE, taps=32, method="nlms", **options), x)
        before = through(place["primary_path"], x)[-RATE:]
        after = before + through(place["secondary_path"], y)[-RATE:]
        return 10 * np.log10(np.sum(after**2) / np.sum(before**2))

    assert change_db() > 1
    assert change_db(virtual_microphones=place, target="virtual") < -10
    assert change_db(listeners=place, max_rise_db=0) < 0.5


def test_threads_that_share_or_close_a_controller_are_refused():
    controller = budget()
    x, e = noise(BUFFER, 1), noise(BUFFER, 2)
    has_played = threading.Event()

    def play():
        while not controller.closed:
            with suppress(qf.StateError):
                controller.process(x, e)
                has_played.set()

    threads = [threading.Thread(target=play) for _ in range(2)]
    for thread in threads:
        thread.start()
    has_played.wait()
    for _ in range(100):
        with suppress(qf.StateError):
            controller.reset()
    controller.close()
    for thread in threads:
        thread.join()
    with pytest.raises(qf.StateError, match="closed"):
        controller.process(x, e)


def test_paths_and_radiation_are_those_of_monopoles():
    k = 2 * np.pi * 200 / 343
    distances = np.linalg.norm(MICROPHONES[:, None] - LOUDSPEAKERS, axis=2)
    paths = qf.simulate_paths(LOUDSPEAKERS, MICROPHONES, frequencies=200)
    np.testing.assert_allclose(paths, np.exp(-1j * k * distances) / (4 * np.pi * distances))
    taps = qf.simulate_paths(10 * LOUDSPEAKERS, MICROPHONES, sample_rate=RATE)
    spectrum = taps @ np.exp(-2j * np.pi * 200 / RATE * np.arange(taps.shape[2]))
    np.testing.assert_allclose(spectrum, qf.simulate_paths(10 * LOUDSPEAKERS, MICROPHONES, frequencies=[200])[0], 1e-2)
    radiation = qf.radiation_matrix(LOUDSPEAKERS, 200)
    apart = np.linalg.norm(LOUDSPEAKERS[:, None] - LOUDSPEAKERS, axis=2)
    np.testing.assert_allclose(radiation / radiation[0, 0], np.sinc(k * apart / np.pi), atol=1e-12)


def test_narrowband_nlms_is_the_papers_update():
    g = qf.simulate_paths(LOUDSPEAKERS, MICROPHONES, frequencies=[200, 300])
    d = qf.simulate_paths([[4, 1, 0]], MICROPHONES, frequencies=[200, 300])[..., 0]
    controller = qf.NarrowbandController(
        g.T, method="nlms", step_size=0.5, regularization=0, axes=("loudspeaker", "microphone", "frequency")
    )
    w = np.zeros((2, 3), complex)
    for _ in range(20):
        np.testing.assert_allclose(controller.respond([1, 1]), w, atol=1e-9)
        e = d + np.einsum("bml,bl->bm", g, w)
        controller.adapt(e)
        w -= 0.5 * np.einsum("bml,bm->bl", g.conj(), e) / np.linalg.norm(g, 2, axis=(1, 2))[:, None] ** 2
    np.testing.assert_allclose(controller.filter[..., 0], w, atol=1e-9)
    assert [status.restarts for status in controller.status] == [0, 0]
    controller.reset()
    assert not controller.filter.any()
    controller.filter = w[..., None]
    y = controller.respond(np.ones(2, np.complex64))
    assert y.dtype == np.complex64
    np.testing.assert_allclose(y, w, rtol=1e-6)


def test_narrowband_budget_keeps_its_limit():
    g = qf.simulate_paths(LOUDSPEAKERS, MICROPHONES, frequencies=200)
    d = qf.simulate_paths([[4, 1, 0]], MICROPHONES, frequencies=200)[:, 0]
    a = qf.radiation_matrix(LOUDSPEAKERS, 200)
    with qf.NarrowbandController(g, limit=1e-6, radiation=a) as controller:
        for _ in range(200):
            y = controller.respond([1])[0]
            controller.adapt(d + g @ y)
    assert (y.conj() @ a @ y).real == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize(
    "options, sensed",
    [
        ({"structure": "feedback", "taps": 32}, None),
        ({"structure": "hybrid", "taps": 32}, np.zeros(4)),
        ({"orders": np.array([2, 4.5]), "rpm_per_unit": 1000}, np.full(4, 3.0)),
    ],
)
def test_a_hum_is_cancelled_with_no_reference(options, sensed):
    hum = np.sin(2 * np.pi * 100 * np.arange(4 * RATE) / RATE)
    e = hum + 0.01 * np.random.default_rng(1).standard_normal(len(hum))
    with qf.BroadbandController([0, 0, 0, 0, 0.5], RATE, method="nlms", **options) as controller:
        for now in range(0, len(e) - 4, 4):
            e[now + 4:now + 8] += 0.5 * controller.process(sensed, e[now:now + 4])[:, 0]
        with pytest.raises(qf.StateError, match="Use Process"):
            controller.adapt(e[:1])
    assert e[-RATE:].std() < 0.02


def test_a_loop_stays_stable_in_a_state_that_it_was_told_of():
    model, truth = np.array([0, 0, 0, 0, 0.5]), 1.5

    def residual(**options):
        e = np.convolve(np.random.default_rng(1).standard_normal(4 * RATE), 0.98 ** np.arange(300))[:4 * RATE]
        before = e[-RATE:].std()
        with qf.BroadbandController(model, RATE, taps=16, method="nlms", structure="feedback", watch=False,
                                    **options) as controller:
            for now in range(0, len(e) - 4, 4):
                e[now + 4:now + 8] += truth * controller.process(None, e[now:now + 4])[:, 0]
        return e[-RATE:].std() / before

    assert residual(states=[3 * model]) < 1
    assert not residual(drive_limit=1e3) < 2

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.kernels import HIGH, LOW, signals

from ischemon.core.decide import glrt as core
from ischemon.pyref import bounds
from ischemon.pyref.decide import glrt


@given(signals(4, 128), st.integers(1, 31))
@example(np.repeat([HIGH, LOW], 64), 31)  # the largest step and spread
@example(np.repeat([LOW, HIGH], [65, 63]), 31)  # the largest distance from the median
@example(np.repeat([LOW, HIGH], 32), 31)  # all ramp, where quotients are largest
@example(np.resize([LOW, HIGH], 128), 1)
def test_each_half_of_the_fit_and_its_gain_are_within_their_bounds(values, half_transition):
    values = values[len(values) % 2 :]
    x, transition = values.astype(float), min(2 * half_transition, len(values) - 2)
    got = core.fit(values, transition)
    level, step, gain = got["level_q6"] / 64, got["step_q6"] / 64, got["gain_q8"] / 256
    assert got["spread_q8"] / 256 == glrt.spread(x)
    assert abs(gain - glrt.gain(x, transition, level, step)) <= bounds.GLRT_GAIN_STEPS + bounds.FLOAT
    assert abs(level - glrt.best_level(x, transition, step)) <= bounds.GLRT_LEVEL_STEPS + bounds.FLOAT
    if got["iterations"] < glrt.GLRT_ITERATIONS:  # it has settled, so the step was fitted to this same level
        assert abs(step - glrt.best_step(x, transition, level)) <= bounds.GLRT_STEP_STEPS + bounds.FLOAT
    assert gain <= glrt.exact_fit(x, transition).gain + bounds.GLRT_GAIN_STEPS + bounds.FLOAT
    compare_whole_fits(values, transition)


def compare_whole_fits(values, transition):
    """Returns the core's fit, the twin's, and the bound on their gains."""
    got, x = core.fit(values, transition), values.astype(float)
    twin = glrt.fit(x, transition)
    limits = np.array(bounds.whole_fit(x, transition, twin, got["iterations"]))
    errors = np.array([got["level_q6"] / 64, got["step_q6"] / 64, got["gain_q8"] / 256]) - twin[:3]
    assert (np.abs(errors) <= limits + bounds.FLOAT).all()
    return got, twin, limits[2]


@pytest.mark.parametrize(("window", "transition"), [(70, 20), (70, 2), (30, 4), (70, 58)])
def test_whole_fits_of_noisy_steps_agree_within_a_bound_that_is_narrow(window, transition):
    """The steps lie anywhere in the window. The bound is measured as the alarm would: by the statistic over D."""
    rng, sigma, limits = np.random.default_rng(0), 500, []
    for _ in range(60):
        clean = rng.uniform(-6, 6) * np.interp(np.arange(window) - rng.uniform(0, window), [-10, 10], [1, -1])
        values = np.rint(sigma * (clean + rng.laplace(0, 1 / np.sqrt(2), window))).astype(int)
        limits.append(glrt.statistic(compare_whole_fits(values, transition)[2], sigma) / window)
    assert np.median(limits) < 0.001 and max(limits) < 0.02


def test_a_fit_that_is_still_moving_ends_after_ten_iterations_in_both():
    got, twin, _ = compare_whole_fits(1000 * np.array([21, -3, 23, 17, 12, -17, 16, -27]), 6)
    assert got["iterations"] == twin.iterations == 10


@given(signals(70, 100))
def test_sliding_gains_are_those_of_each_window(values):
    each = [core.fit(values[start : start + 70], 20)["gain_q8"] / 256 for start in range(len(values) - 69)]
    assert core.gains(values, 70, 20).tolist() == each


@given(st.integers(-(2**30), 2**30), st.integers(1, 2**26))
@example(2**30, 1)
@example(2**30, 363)  # the largest that is not held
def test_the_statistic_is_within_its_bound(gain_q8, sigma_q8):
    expected = np.clip(glrt.statistic(gain_q8, sigma_q8), -(2**22), 2**22)
    assert abs(core.statistic_q8(gain_q8, sigma_q8) / 256 - expected) <= bounds.statistic(expected)

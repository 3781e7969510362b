from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from support.kernels import signals

from ischemon.pyref.decide import glrt


def test_the_shape_is_equation_8():
    np.testing.assert_allclose(glrt.shape(8, 4), [1, 1, 0.6, 0.2, -0.2, -0.6, -1, -1])


@given(signals(12))
def test_the_exact_fit_is_the_best_line_through_any_two_points(values):
    x, h = values.astype(float), glrt.shape(12, 6)
    lines = [np.polyfit(h[[i, j]], x[[i, j]], 1) for i, j in combinations(range(12), 2) if h[i] != h[j]]
    best = max(glrt.gain(x, 6, level, step) for step, level in lines)
    assert glrt.exact_fit(x, 6).gain == pytest.approx(best, abs=1e-6)
    assert -1e-6 <= glrt.fit(x, 6).gain <= best + 1e-6


def test_alternating_medians_fall_short_of_the_exact_fit_but_not_by_much():
    """In T / D, on which the default threshold is 1."""
    rng = np.random.default_rng(0)
    windows = [step * glrt.shape(70, 20) + rng.laplace(0, 1 / np.sqrt(2), 70) for step in np.linspace(0, 5, 100)]
    gaps = [glrt.statistic(glrt.exact_fit(x, 20).gain - glrt.fit(x, 20).gain, 1) / 70 for x in windows]
    assert 1e-4 < max(gaps) < 0.05


def test_the_simulation_of_figure_4():
    """Romero 2016: 50 degrees at 300 s, on 100 degrees with Laplacian noise of 5, seen through D = 100, T = 20."""
    clean = 100 + 50 * np.interp(np.arange(600), [289, 310], [-1, 1])
    x = clean + np.random.default_rng(0).laplace(0, 5 / np.sqrt(2), 600)
    statistics = glrt.statistic(glrt.gains(x, 100, 20), 5)
    assert abs(statistics.argmax() - 250) <= 1
    fit = glrt.fit(x[250:350], 20)
    assert (fit.level, fit.step) == pytest.approx((100, -50), abs=1.5)
    # The step explains its own summed size, less the noise, which adds 1 to T in each second.
    assert statistics[250] == pytest.approx(np.sqrt(2) / 5 * np.abs(clean[250:350] - 100).sum() - 100, rel=0.03)
    assert statistics[[150, 450]].max() < 0.01 * statistics[250]
    assert statistics[[225, 275]].max() < 0.3 * statistics[250]
    others = [glrt.statistic(glrt.fit(x[250:350], transition).gain, 5) for transition in (8, 14, 26, 32)]
    assert 0.85 * statistics[250] < min(others) and max(others) < statistics[250]

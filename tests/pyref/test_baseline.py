import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from support.kernels import signals

from ischemon.pyref.measure import baseline


@given(signals(3), st.integers(1, 1000), st.integers(1, 1000))
def test_the_spline_is_scipys_natural_one(knots, span_before, span):
    expected = CubicSpline([-span_before, 0, span], knots, bc_type="natural")(np.arange(span + 1))
    np.testing.assert_allclose(baseline.spline(knots, span_before, span), expected, atol=1e-6)


def test_with_two_knots_it_is_a_line():
    np.testing.assert_allclose(baseline.spline([999, 10, 20], 0, 5), [10, 12, 14, 16, 18, 20])


def test_the_papers_spline_follows_wander_as_closely_as_theory_says():
    """Hall and Meyer 1976: within 5 h^4 max|f''''| / 384, where the ends are not bent."""
    knots_s, t, omega = np.arange(21.0), np.linspace(0, 20, 999), 2 * np.pi * 0.1
    error = baseline.paper_spline(knots_s, np.sin(omega * knots_s), t) - np.sin(omega * t)
    assert np.abs(error).max() < 5 * omega**4 / 384


@pytest.mark.parametrize("hum_hz", [50, 60])
def test_a_knot_keeps_a_tenth_of_hum_at_most(hum_hz):
    assert abs(baseline.knot(7 + np.cos(2 * np.pi * hum_hz * np.arange(-3, 4) / 250)) - 7) < 0.1

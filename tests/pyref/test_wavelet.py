import numpy as np
import pytest
from scipy.signal import freqz

from ischemon.pyref.measure import wavelet


@pytest.mark.parametrize("scale", range(1, 6))
def test_the_response_is_that_of_the_quadratic_spline(scale):
    """Martinez 2004: |H| = cos^3(w / 2) and |G| = 4 sin(w / 2)."""
    w, response = freqz(wavelet.kernel(scale))
    low_pass = np.prod([np.cos(2**level * w / 2) ** 3 for level in range(scale - 1)], axis=0)
    np.testing.assert_allclose(np.abs(response), np.abs(4 * np.sin(2 ** (scale - 1) * w / 2) * low_pass), atol=1e-12)


@pytest.mark.parametrize("scale", range(1, 6))
def test_it_is_the_slope_at_the_stated_place(scale):
    w = wavelet.transform(np.arange(100) ** 2 / 2, scale)
    np.testing.assert_allclose(w, 2**scale * (np.arange(len(w)) + 2**scale - 1.5))


def test_halving_moves_up_a_scale():
    x = np.random.default_rng(0).normal(size=200)
    np.testing.assert_allclose(wavelet.transform(wavelet.halve(x), 3), wavelet.transform(x, 4)[::2])

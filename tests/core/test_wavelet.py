import numpy as np
import pytest
from hypothesis import given
from support.kernels import HIGH, LOW, noise, signals

from ischemon.core.measure import wavelet as core
from ischemon.pyref import bounds
from ischemon.pyref.measure import wavelet


def error(ticks, scale):
    return np.abs(core.transform(ticks, scale) * 2 / 8 ** (scale - 1) - wavelet.transform(ticks, scale)).max()


@given(signals(62, 200))
def test_every_scale_is_exact(x):
    assert max(error(4 * x, scale) for scale in range(1, 6)) <= bounds.WAVELET


@pytest.mark.parametrize("scale", range(1, 6))
def test_every_remainder_of_the_unrolled_loops_is_exact(scale):
    shortest = len(wavelet.kernel(scale))
    assert max(error(4 * noise(n, n, 16), scale) for n in range(shortest, shortest + 17)) <= bounds.WAVELET


def test_halving_is_exact_at_every_length():
    for ticks in (4 * noise(n, n, 16) for n in range(4, 20)):
        np.testing.assert_array_equal(core.halve(ticks) / 8, wavelet.halve(ticks))


@pytest.mark.parametrize("scale", range(1, 6))
@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_output_does_not_overflow(scale, sign):
    ticks = 4 * np.where(sign * wavelet.kernel(scale)[::-1] > 0, HIGH, LOW)
    assert error(ticks, scale) <= bounds.WAVELET
    assert abs(core.transform(ticks, scale)[0]) <= 2**30

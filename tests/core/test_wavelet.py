import numpy as np
import pytest
from hypothesis import given
from support.kernels import HIGH, LOW, signals

from ischemon.core import wavelet as core
from ischemon.pyref import bounds, wavelet


def error(ticks, scale):
    return np.abs(core.transform(ticks, scale) * 2 / 8 ** (scale - 1) - wavelet.transform(ticks, scale)).max()


@given(signals(62, 200))
def test_every_scale_is_exact(x):
    assert max(error(4 * x, scale) for scale in range(1, 6)) <= bounds.WAVELET


@pytest.mark.parametrize("scale", range(1, 6))
@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_output_does_not_overflow(scale, sign):
    ticks = 4 * np.where(sign * wavelet.kernel(scale)[::-1] > 0, HIGH, LOW)
    assert error(ticks, scale) <= bounds.WAVELET
    assert abs(core.transform(ticks, scale)[0]) <= 2**30

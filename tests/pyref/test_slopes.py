import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.kernels import signals

from ischemon.pyref.measure import slopes


@given(signals(23, 100), st.integers(1, 8))
def test_the_papers_slopes_are_those_of_polyfit(x, half):
    shape, k = slopes.measure(x, half, subsample=False), np.arange(-half, half + 1)
    for at, slope in ((shape.up_at, shape.up_adu), (shape.down_at, shape.down_adu)):
        assert slope == pytest.approx(np.polyfit(k, x[slopes.MARGIN + at + k], 1)[0], abs=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("centre", [40, 40.25, 40.5])
def test_a_gaussian_is_steepest_one_sigma_from_its_peak(sign, centre):
    n, sigma = np.arange(-slopes.MARGIN, 80 + slopes.MARGIN), 8
    shape = slopes.measure(sign * 1000 * np.exp(-(((n - centre) / sigma) ** 2) / 2), 1)
    steepest = 1000 / sigma * np.exp(-1 / 2)
    assert shape.polarity == sign
    assert (shape.up_at, shape.down_at) == pytest.approx((centre - sign * sigma, centre + sign * sigma), abs=0.1)
    assert (shape.up_adu, shape.down_adu, shape.chord_adu) == pytest.approx((steepest, -steepest, 0), abs=1)


def test_the_devices_window_ends_at_the_beat_and_the_papers_is_centred_on_it():
    ticks = r_uv = np.arange(0, 100, 10)
    assert slopes.median_amplitudes(ticks, r_uv, 40)[[0, 5, 9]].tolist() == [0, 30, 70]
    assert slopes.paper_median_amplitudes(ticks, r_uv, 40)[[0, 5, 9]].tolist() == [10, 50, 80]

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ischemon.analysis.clock import native_rate
from ischemon.analysis.conversion import Conditioner

RATES = {
    125: 250,
    127: 128,
    240: 250,
    249.89: 250,
    257: 256,
    360: 500,
    512: 512,
    977: 1000,
    1023.54: 1024,
    2034.5: 1000,
}


def conditioned(x, fs, cuts=(), notch_hz=0):
    conditioner = Conditioner(fs, native_rate(fs), notch_hz, x.shape[1])
    y = np.concatenate(list(conditioner.over(np.split(x, sorted(cuts)))))
    return np.arange(len(y)) / conditioner.clock_hz, y


def tone(hertz, times_s):
    return np.sin(2 * np.pi * hertz * times_s)[:, None]


@pytest.mark.parametrize(("fs", "native"), [*RATES.items(), (25600, 1000)])
def test_a_tone_keeps_its_size_and_time(fs, native):
    assert native_rate(fs) == native
    hertz = min(fs, native) / 3.05
    times_s, y = conditioned(tone(hertz, np.arange(int(4 * fs)) / fs), fs)
    assert abs(len(y) - 4 * native) <= 2
    inner = (times_s > 0.1) & (times_s < 3.9)
    assert np.abs(y - tone(hertz, times_s))[inner].max() < 0.003  # the passband's 0.2 %, and an image at -60 dB


def test_what_lies_above_the_new_band_is_removed():
    _, y = conditioned(tone(900, np.arange(8000) / 4000), 4000)
    assert np.abs(y[20:-20]).max() < 0.001


@pytest.mark.parametrize("fs", [360, 977, 2000])
@pytest.mark.parametrize("notch_hz", [0, 50])
def test_a_gap_stays_a_gap_and_no_edge_rings(fs, notch_hz):
    x = np.full((3 * fs, 2), 300.0)
    x[fs : 2 * fs, 0], x[2 * fs :, 0] = np.nan, -40
    times_s, y = conditioned(x, fs, notch_hz=notch_hz)
    gap = np.isnan(y[:, 0])
    assert gap[(times_s >= 1) & (times_s <= 2 - 1 / fs)].all()
    assert not gap[(times_s <= 1 - 1.001 / fs) | (times_s >= 2)].any()
    np.testing.assert_allclose(y[~gap, 0], np.where(times_s < 1.5, 300, -40)[~gap], atol=1e-9)
    np.testing.assert_allclose(y[:, 1], 300, atol=1e-9)


@given(
    fs=st.sampled_from([*RATES, 2000]),
    length=st.integers(1, 2500),
    cuts=st.lists(st.integers(0, 2500), max_size=12),
    notch_hz=st.sampled_from([0, 60]),
)
def test_blocks_change_no_bit(fs, length, cuts, notch_hz):
    rng = np.random.default_rng(length)
    x = np.where(rng.random((length, 2)) < 0.01, np.nan, rng.normal(size=(length, 2)))
    _, whole = conditioned(x, fs, (), notch_hz)
    assert len(whole) == math.ceil(length * Conditioner(fs, native_rate(fs), 0, 2).factor)
    np.testing.assert_array_equal(conditioned(x, fs, [*cuts, *range(1, 30)], notch_hz)[1], whole)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_notch_takes_hum_and_leaves_the_rest(mains_hz):
    times_s = np.arange(3000) / 1000
    _, y = conditioned(tone(mains_hz, times_s) + tone(5, times_s), 1000, notch_hz=mains_hz)
    assert np.abs(y - tone(5, times_s))[1500:].max() < 0.005  # 5 Hz is shifted by 5 * 2 / 50^2 radians

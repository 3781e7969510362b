import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.kernels import HIGH, LOW, signals

from ischemon.core.measure import slopes as core
from ischemon.pyref import bounds
from ischemon.pyref.measure import slopes

PULSE = np.repeat([LOW, HIGH, LOW], 30)


@given(
    signals(23, 422),
    st.integers(1, 8),
    st.booleans(),
    st.integers(-(2**20), 2**20),
    st.integers(-(2**22), 2**22),
    st.integers(-1, 1),
)
@example(PULSE, 8, True, 0, 0, 1)  # the largest moment
@example(PULSE, 1, True, 2**20, 2**22, 1)  # the largest slope
@example(np.r_[np.full(200, LOW), HIGH, np.full(221, LOW)], 1, True, -(2**20), -(2**22), 0)  # the closest flanks
def test_a_qrs_is_measured_within_its_bounds(x, half, subsample, level_q4, tilt_q12, polarity):
    got = core.measure(x, half, subsample, level_q4, tilt_q12, polarity)
    tilt = tilt_q12 / 4096
    shape = slopes.measure(x, half, subsample, level_q4 / 16, tilt, polarity)
    if got["polarity"] != shape.polarity:
        assert polarity == 0 and abs(slopes.balance(shape.peak_adu, shape.lowest_adu)) <= bounds.POLARITY_ADU
        return
    assert (got["q"], got["r"], got["s"]) == (shape.q, shape.r, shape.s)
    limits = dict.fromkeys(("q_adu_q4", "r_adu_q4", "s_adu_q4", "peak_adu_q4", "lowest_adu_q4"), bounds.HEIGHT_ADU)
    limits |= dict.fromkeys(("up_at_q12", "down_at_q12"), bounds.PLACE_SAMPLES)
    limits |= dict.fromkeys(("up_adu_q12", "down_adu_q12"), bounds.SLOPE_ADU)
    apart = abs(shape.up_at - shape.down_at)
    limits["chord_adu_q12"] = bounds.chord_adu(shape.chord_adu + tilt, apart, np.abs(np.diff(x)).max())
    for name, limit in limits.items():
        plain, bits = name.rsplit("_q", 1)
        assert abs(got[name] / 2 ** int(bits) - getattr(shape, plain)) <= limit + bounds.FLOAT, name


@pytest.mark.parametrize(
    ("corners", "polarity", "r"),
    [
        ([0, 210, -1000, 600, 600], 1, 10),  # J is higher than r
        ([0, 190, -1000, 600, 600], -1, 20),  # r is under a fifth of S
        ([0, 300, -500, 1000, 790], 1, 30),  # R' falls by over a quarter of the largest fall
        ([0, 300, -500, 1000, 810], 1, 10),
        ([0, 300, 0, 880, 880], 1, 10),
        ([0, 300, 0, 920, 920], 1, 30),  # the QRS ends over three times its largest fall above its trough
    ],
)
def test_the_main_wave_is_a_turning_point(corners, polarity, r):
    x = np.interp(np.arange(-slopes.MARGIN, 41 + slopes.MARGIN), range(0, 41, 10), corners).round().astype(int)
    got, shape = core.measure(x, 1), slopes.measure(x, 1)
    assert (got["polarity"], got["r"]) == (shape.polarity, shape.r) == (polarity, r)


@pytest.mark.parametrize(
    ("landmark", "r"),
    [
        ((10, 4, 200), 10),
        ((13, 4, 200), 10),
        ((14, 4, 200), 30),
        ((6, 4, 200), 30),
        ((-9, 4, 200), 30),
        ((10, 4, 202), 30),
    ],
)
@pytest.mark.parametrize(("r_adu", "trough_adu"), [(100, -500), (600, 575)])  # its rise, and its fall, just suffice
def test_a_clear_peak_near_the_landmark_stays_r(landmark, r, r_adu, trough_adu):
    corners = [0, r_adu, trough_adu, 1200, 800]
    x = np.interp(np.arange(-slopes.MARGIN, 41 + slopes.MARGIN), range(0, 41, 10), corners).round().astype(int)
    twin = slopes.measure(x, 1, polarity=1, landmark=slopes.Landmark(*landmark))
    assert core.measure(x, 1, polarity=1, landmark=landmark)["r"] == twin.r == r


@given(st.lists(st.tuples(st.integers(32, 15360), st.integers(0, 65535)), min_size=1), st.integers(250, 15360))
@example([(32, 1000 * n % 65536) for n in range(120)], 15360)  # more beats than are kept
@example([(1000, n) for n in range(140)], 3000)  # times wrap around, and a beat lies on the window's edge
def test_the_median_amplitude_is_exact(beats, window):
    gaps, r_uv = np.array(beats).T
    error = core.median_amplitudes(gaps.cumsum(), r_uv, window) - slopes.median_amplitudes(gaps.cumsum(), r_uv, window)
    assert np.abs(error).max() <= bounds.MEDIAN_AMPLITUDE_UV

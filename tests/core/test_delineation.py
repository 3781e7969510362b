import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from support.kernels import HIGH, LOW, SEED, heart, signals

from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.measure import delineation as core
from ischemon.pyref import bounds
from ischemon.pyref.measure import delineation

RAILS = np.resize(np.repeat([LOW, HIGH], 8), 200)


def smooth(seed, n, width):
    x = gaussian_filter1d(np.random.default_rng(seed).normal(size=n), width)
    return np.rint(x / np.abs(x).max() * HIGH).astype(int)


def waves(least, most):
    return signals(least, most) | st.builds(smooth, SEED, st.integers(max(least, 1), most), st.floats(1, 20))


def coarse(x):
    """Ticks over the whole range on which every threshold is a whole number, so that there are no ties."""
    return x >> 8 << 10


def marks(wave):
    if isinstance(wave, dict):
        return None if wave["on"] == ABSENT_VALUE else (wave["on"], wave["peak"], wave["end"])
    return wave and wave[:3]


@given(waves(101, 101))
@example(RAILS[:101])
@example(np.zeros(101, int))
def test_the_qrs_is_the_same(x):
    got, expected = core.qrs(coarse(x)), delineation.qrs(coarse(x))
    assert marks(got) == marks(expected)
    assert got["size"] == (4 * expected.size if expected else 0)


@given(waves(0, 200), st.integers(0, 2**21), st.booleans())
@example(RAILS, 2**21, False)
def test_the_p_wave_is_the_same(x, qrs_size, intracardiac):
    ticks = coarse(x)
    assert marks(core.p_wave(ticks, qrs_size, intracardiac)) == marks(
        delineation.p_wave(ticks, qrs_size / 4, intracardiac)
    )


@given(waves(0, 200), st.integers(-10, 200), st.integers(0, 2**21), st.booleans())
@example(RAILS, 200, 0, True)
def test_the_t_wave_is_the_same(x, latest, qrs_size, intracardiac):
    ticks = coarse(x)
    assert marks(core.t_wave(ticks, latest, qrs_size, intracardiac)) == marks(
        delineation.t_wave(ticks, latest, qrs_size / 4, intracardiac)
    )


@pytest.mark.parametrize("n", range(8, 28, 2))
@pytest.mark.parametrize("sign", [1, -1])
def test_a_wave_in_a_short_span_is_the_same_with_its_sign(n, sign):
    x = coarse(np.rint(sign * HIGH * np.exp(-0.5 * ((np.arange(n) - 0.7 * n) / 2.5) ** 2)).astype(int))
    for name, more in (("p_wave", (0, True)), ("t_wave", (100, 0, True))):
        got, expected = getattr(core, name)(x, *more), getattr(delineation, name)(x, *more)
        assert marks(got) == marks(expected)
        assert np.sign(got["size"]) == (np.sign(expected.size) if expected else 0)


@given(SEED, st.integers(20, 120), st.booleans())
def test_faint_beats_differ_only_by_ties(seed, qrs_adu, intracardiac):
    frames, beats_s = heart(seed, 4, qrs_adu=qrs_adu)
    at = round(250 * beats_s[1])
    for name, first, stop, more in (
        ("qrs", -50, 51, ()),
        ("p_wave", -110, -10, (0, intracardiac)),
        ("t_wave", 14, 130, (100, 0, intracardiac)),
    ):
        x = frames[at + first : at + stop, 0]
        found = [marks(getattr(core, name)(ticks, *more)) for ticks in (x, bounds.magnified(x))]
        assert marks(getattr(delineation, name)(x, *more)) in found

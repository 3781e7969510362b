import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.kernels import HIGH, LOW, SEED, noise, records

from ischemon.core import series as core
from ischemon.pyref import bounds, series


def assert_close(baseline_s, seconds, seen):
    config = records(leads=1, baseline_s=baseline_s)
    got, expected = core.run(*config, seconds, seen), series.run(*config, seconds, seen)
    ready = expected["ready"]
    np.testing.assert_array_equal(got["ready"], ready)
    assert np.abs(got["value"] - expected["value"]).max() <= bounds.SECOND_STEPS
    assert np.abs(got["jitter_q8"] / 256 - expected["jitter"]).max() <= bounds.JITTER_UV
    assert np.abs(got["level_q14"] / 2**14 - expected["level"])[ready].max(initial=0) <= bounds.LEVEL_STEPS
    assert np.abs(got["sigma_q8"] / 256 - expected["sigma"])[ready].max(initial=0) <= bounds.SIGMA_STEPS
    return ready


def has_tie(beats):
    windows = np.lib.stride_tricks.sliding_window_view(beats, series.HAMPEL_BEATS, axis=0)
    away = np.abs(windows - np.median(windows, axis=2, keepdims=True))
    deviation = np.median(away, axis=2)
    beyond = away[..., -1] - series.HAMPEL_LIMIT * deviation
    return ((beyond > 0) & (beyond <= bounds.HAMPEL_DEVIATIONS * deviation)).any()


@given(SEED, st.integers(1, 16), st.integers(10, 130), st.floats(0.3, 1))
def test_series_and_baseline_are_within_their_bounds(seed, bits, baseline_s, share_seen):
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 4, baseline_s + 20)
    beats = noise(seed, (counts.sum(), 4), bits)
    assume(not has_tie(beats))
    seconds = np.split(beats, counts.cumsum()[:-1])
    assert_close(baseline_s, seconds, rng.random(len(counts)) < share_seen)


@pytest.mark.parametrize("beats_a_second", [1, 5])
def test_values_that_leap_from_rail_to_rail(beats_a_second):
    seconds = np.resize(np.repeat([LOW, HIGH], 16), (70, beats_a_second, 4))
    assert assert_close(60, seconds, None).sum() == 11

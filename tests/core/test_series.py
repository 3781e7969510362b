import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.kernels import HIGH, LOW, SEED, noise, records

from ischemon.core.decide import series as core
from ischemon.pyref import bounds
from ischemon.pyref.decide import series


def assert_close(baseline_s, seconds, seen, paced=None):
    config = records(leads=1, baseline_s=baseline_s)
    got, expected = core.run(*config, seconds, seen, paced), series.run(*config, seconds, seen, paced)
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


def rhythms(*spans):
    """A beat a second. Each span is (seconds, paced, ST); ST alternates by 10 uV about that."""
    paced, st_uv = (np.repeat([span[k] for span in spans], [span[0] for span in spans]) for k in (1, 2))
    st_uv = st_uv + np.resize([-10, 0, 10], len(st_uv))
    return [[[0, 0, value, 0]] for value in st_uv], None, paced


@pytest.mark.parametrize(
    ("spans", "ready", "levels_uv"),
    [
        ([(60, 0, 50), (40, 1, 900), (5, 0, 50), (5, 1, 900)], [(60, 60), (72, 110)], {103: 50, 109: 900}),
        ([(10, 0, 50), (80, 1, 900)], [(80, 90)], {89: 900}),  # a rhythm that has gone gives up its slots
        ([(20, 0, 50), (15, 1, 900), (45, 0, 50)], [(75, 80)], {79: 50}),  # one that comes back keeps them
    ],
)
def test_each_rhythm_has_its_own_baseline(spans, ready, levels_uv):
    is_ready = assert_close(60, *rhythms(*spans))
    assert np.flatnonzero(is_ready).tolist() == [n - 1 for first, last in ready for n in range(first, last + 1)]
    level_q14 = core.run(*records(leads=1, baseline_s=60), *rhythms(*spans))["level_q14"][:, 2]
    assert {n: level_q14[n] / 2**14 for n in levels_uv} == levels_uv


def test_no_series_is_quieter_than_its_rounding():
    sigma_q8 = core.run(*records(leads=1, baseline_s=10), [[[5, 5, 5, 5]]] * 10)["sigma_q8"][-1]
    assert (sigma_q8 / 256).tolist() == [32, 32, 2, 4]
    assert_close(10, [[[5, 5, 5, 5]]] * 10, None)

import numpy as np
import pytest

from ischemon.pyref.papers import averaging

REACH = 10


def pulse(centre=50, width=6.0):
    return 1000 * np.exp(-0.5 * ((np.arange(100) - centre) / width) ** 2)


def test_alignment_undoes_jitter():
    jitter = np.array([0, 3, -4, 10, -10])
    beats = np.array([pulse(50 + j) + 7 * j for j in jitter])
    offsets, correlation = averaging.best_match(beats, pulse()[REACH:-REACH])
    assert offsets.tolist() == (REACH + jitter).tolist()
    assert correlation == pytest.approx(1)
    assert averaging.shifted(beats, offsets, REACH).argmax(axis=1).tolist() == [40] * 5


def test_flat_and_invalid_beats_match_nothing():
    _, correlation = averaging.best_match(np.array([np.zeros(100), np.full(100, np.nan)]), pulse()[REACH:-REACH])
    assert correlation.tolist() == [-1, -1]


def test_the_template_needs_ten_matching_beats_in_a_row():
    odd = pulse(width=14)
    assert averaging.build_template(np.array([pulse()] * 9 + [odd] + [pulse()] * 9), REACH) is None
    run = [k * pulse() for k in range(1, 12)]
    template = averaging.build_template(np.array([pulse()] * 9 + [odd] + run), REACH)
    assert template == pytest.approx(5.5 * pulse()[REACH:-REACH])


@pytest.mark.parametrize(("correlation", "found"), [(0.975, True), (0.965, False)])
def test_the_bar_is_097(correlation, found):
    t = np.arange(80) * 2 * np.pi / 80
    other = correlation * np.sin(t) + np.sqrt(1 - correlation**2) * np.cos(t)
    assert (averaging.build_template(np.array([np.sin(t)] * 9 + [other]), 0) is not None) == found


def test_a_following_template_keeps_a_slow_change_and_still_drops_an_ectopic():
    beats = np.array([pulse(width=width) for width in np.linspace(6, 12, 40)])
    beats[30] = pulse(width=3)
    _, fixed, _ = averaging.match_all(beats, pulse()[REACH:-REACH])
    _, following, _ = averaging.match_all(beats, pulse()[REACH:-REACH], follow=True)
    assert fixed[:5].all()
    assert not fixed[-10:].any()
    assert np.flatnonzero(~following).tolist() == [30]


def test_ensembles_by_hand():
    averages = averaging.ensemble_averages(np.array([[1.0], [3.0], [8.0]]), np.array([0, 0, 2]), 3)
    np.testing.assert_array_equal(averages, [[2], [np.nan], [8]])


def test_exponential_averages_by_hand():
    beats, weights = np.array([[8.0], [12.0], [2.0]]), np.array([0.5, 0.25, 0.5])
    averages = averaging.exponential_averages(beats, weights, np.array([0, 0, 2]), 3, np.zeros(1))
    np.testing.assert_array_equal(averages, [[6], [np.nan], [4]])


def test_weights_are_inverse_to_noise_and_leave_the_noise_of_an_ensemble():
    assert averaging.noise_weights(np.array([2.0, 4.0, 0.0]), 2.0, 9) == pytest.approx([0.2, 0.1, 1])
    beats = np.random.default_rng(1).normal(size=(100, 20_000))
    last = averaging.exponential_averages(beats, np.full(100, 0.2), np.zeros(100, int), 1, beats[0])
    assert last.std() == pytest.approx(1 / 3, rel=0.02)


def test_noise_criteria():
    noise = np.array([0.75, 0.76, 0.2, 0.1, np.nan])
    assert averaging.meets_noise_criteria(noise, 0.5).tolist() == [True, False, True, False, False]

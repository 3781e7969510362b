"""Statistics against cases worked by hand."""

from math import exp, log, nan, pi, sqrt

import numpy as np
import pytest
from scipy import signal, stats

from ischemon.pyref.papers import comparisons, index_detection, noise_models, regression
from ischemon.pyref.papers.variability import variability


def two_degrees(t):
    """Two-sided p of Student's t with two degrees of freedom."""
    return 1 - abs(t) / sqrt(2 + t * t)


def test_t_test():
    assert comparisons.t_test([1, 2, nan, 3]) == pytest.approx(two_degrees(2 * sqrt(3)))


def test_rank_tests():
    # One of 2^5 sign patterns is as extreme, and one of C(6, 3) orders.
    assert comparisons.signed_rank([2, 4, 6, 8, 10, nan], [1, 2, 3, 4, 5, 6], "greater") == 1 / 32
    assert comparisons.signed_rank([2, 4, 6, 8, 10], [1, 2, 3, 4, 5]) == 2 / 32
    assert comparisons.rank_sum([4, 5, 6], [1, 2, 3], "greater") == pytest.approx(1 / 20)
    h = 12 / (6 * 7) * (3**2 + 7**2 + 11**2) / 2 - 3 * 7
    assert comparisons.kruskal_wallis([[1, 2], [3, 4], [5, 6], [nan]]) == pytest.approx((h, exp(-h / 2)))


def test_pearson():
    assert comparisons.pearson([1, 2, 3, 4], [1, 3, 2, 4]) == pytest.approx((0.8, 0.2))


@pytest.mark.filterwarnings("error")
def test_too_little_data_gives_nan_and_no_difference_gives_one():
    nothing = [
        comparisons.t_test([2, 2]),
        comparisons.signed_rank([1], [2]),
        comparisons.rank_sum([], [1, 2]),
        *comparisons.kruskal_wallis([[1, 2]]),
        *comparisons.pearson([1, 1, 1], [1, 2, 3]),
        *variability([], [])[1:],
        *noise_models.fit_noise([[3, 3]])[1:],
    ]
    assert np.isnan(nothing).all()
    assert comparisons.signed_rank([1, 2], [1, 2]) == comparisons.kruskal_wallis([[1, 1], [1, 1]])[1] == 1


def test_bonferroni_counts_only_the_tests_made():
    np.testing.assert_allclose(comparisons.bonferroni([0.01, nan, 0.6]), [0.02, nan, 1])


def test_bland_altman():
    assert comparisons.bland_altman([1, 3, nan, 5]) == (3, 3, 2, -1, 7)


def test_first_and_lasting_significance():
    p = np.array([0.5, 0.01, 0.2, 0.04, 0.001, nan])
    assert comparisons.first_significant(np.arange(0.0, 18, 3), p) == (3, 9)
    assert np.isnan(comparisons.first_significant(np.arange(2.0), np.ones(2))).all()


def test_variability():
    found = variability([2, 5, 8], [1, 3, 5])
    assert found[:4] == (3, 4, 2, 1)
    assert found.p_intra == pytest.approx(two_degrees(2 * sqrt(3)))
    assert (found.within, found.between) == pytest.approx((sqrt(2), 2.5))
    assert found.p_inter == pytest.approx(two_degrees((2.5 - sqrt(2)) * sqrt(6)))


def test_noise_fit_by_hand():
    fit = noise_models.fit_noise([[9, 10, 11], [-2, 0, 2, nan]])
    assert fit == pytest.approx((6, sqrt(2), sqrt(10 / 6), -6 * (log(2) + 1), -3 * (log(2 * pi * 10 / 6) + 1)))
    assert noise_models.laplacian_sigma([8, 10, 14]) == pytest.approx(2 * sqrt(2))


@pytest.mark.parametrize("law", ["laplace", "normal"])
def test_the_true_law_fits_better(law):
    fit = noise_models.fit_noise([getattr(np.random.default_rng(0), law)(100, 1, 2000)])
    assert (fit.log_likelihood_laplace > fit.log_likelihood_gauss) == (law == "laplace")


def test_bins_threshold_and_conditional_probability():
    assert np.diff(index_detection.BIN_EDGES_S).tolist() == [30] * 10 + [60] * 13
    assert index_detection.index_threshold(np.array([1.0, 2, 3])) == 5
    event, given = np.array([[1, 1, 0, 0, 1], [1, 1, 1, 0, 0]], dtype=bool)
    assert index_detection.conditional_probability(event, given) == pytest.approx(2 / 3)


def test_boltzmann_fit_finds_a_known_curve_and_keeps_its_constraint():
    t = np.arange(300.0)
    assert index_detection.fit_boltzmann(t, 0.9 - 0.8 / (1 + np.exp((t - 80) / 9))) == pytest.approx(
        (0.1, 0.9, 80, 9), 1e-3
    )
    early = index_detection.fit_boltzmann(t, 1 / (1 + np.exp((10 - t) / 20)))
    assert early.x0_s >= 5 * early.dx_s


SUBJECTS, AFTER = np.repeat(np.arange(4), 2), np.tile([False, True], 4)


def test_ectopic_rate_ratio_allows_for_the_number_of_beats():
    ectopics = np.array([1.0, 5, 2, 13, 3, 20, 4, 22])
    effect = regression.ectopic_rate_ratio(ectopics, np.tile([100.0, 200], 4), AFTER, SUBJECTS)
    assert effect.estimate == pytest.approx((60 / 800) / (10 / 400))
    assert effect.low < 3 < effect.high
    assert np.isnan(regression.ectopic_rate_ratio(0 * ectopics, np.full(8, 100.0), AFTER, SUBJECTS)).all()


def test_a_balanced_mixed_model_is_the_paired_comparison():
    effect = regression.mixed_model(np.array([10.0, 11, 20, 23, 30, 31, 40, 43]) / 1000, AFTER, SUBJECTS)
    paired = stats.ttest_rel([11, 23, 31, 43], [10, 20, 30, 40])
    assert effect == pytest.approx((2e-3, *np.divide(paired.confidence_interval(), 1e3), paired.pvalue), 0.02)


def test_autoregressive_trend():
    t = np.arange(3000.0)
    errors = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=3000))
    slope, rho = regression.autoregressive_trend(t, 0.01 * t + errors)
    assert slope.low < 0.01 < slope.high
    assert rho == pytest.approx(0.7, abs=0.04)
    # Correlated errors widen the interval of independent unit errors by 1 / (1 - rho).
    assert slope.high - slope.estimate == pytest.approx(1.96 * sqrt(12 / 3000**3) / 0.3, rel=0.15)

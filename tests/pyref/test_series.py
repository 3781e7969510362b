import numpy as np
import pytest
from support.kernels import records

from ischemon.pyref.decide import series


def test_sigma_is_the_standard_deviation_of_laplacian_noise():
    x = np.random.default_rng(0).laplace(100, 5 / np.sqrt(2), 100_000)
    assert series.median_and_sigma(x) == pytest.approx((100, 5), abs=0.05)


def test_the_papers_filter_drops_an_outlier_and_keeps_a_step():
    beats_s, values = 0.8 * np.arange(30), np.repeat([10.0, 30], 15)
    values[6] = 99
    assert series.paper_series(beats_s, values, [4.8, 11.2, 11.6, 12]) == pytest.approx([10, 10, 20, 30])


def test_the_devices_filter_drops_an_outlier_and_delays_a_step_by_three_beats():
    values = np.repeat([10, 30], 15)
    values[8] = 99
    found = series.run(*records(leads=1), values[:, None, None].repeat(4, axis=2))["value"]
    assert found[:, 2].tolist() == [10] * 18 + [30] * 12


def test_a_second_is_the_mean_of_its_beats_or_else_the_last_value():
    found = series.run(*records(leads=1), [[[1] * 4, [2] * 4], [], [[7] * 4]])["value"]
    assert found[:, 0].tolist() == [1.5, 1.5, 7]

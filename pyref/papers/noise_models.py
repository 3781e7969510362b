"""Laplacian against Gaussian noise (Romero 2016, eqs. 10, 11 and 17)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .arrays import Floats, finite, mean, median


class NoiseFit(NamedTuple):
    n: int
    sigma_laplace: float
    sigma_gauss: float
    log_likelihood_laplace: float
    log_likelihood_gauss: float


def laplacian_sigma(series: ArrayLike) -> float:
    """Eq. 17: the square root of 2 times the mean absolute deviation from the median."""
    return float(np.sqrt(2) * mean(np.abs(finite(series) - median(series))))


def pooled_residuals(controls: Iterable[ArrayLike]) -> tuple[Floats, Floats]:
    """All the series together, each less its own median, and each less its own mean."""
    kept = [finite(series) for series in controls] or [np.empty(0)]
    return np.concatenate([x - median(x) for x in kept]), np.concatenate([x - mean(x) for x in kept])


def fit_noise(controls: Iterable[ArrayLike]) -> NoiseFit:
    """Maximum-likelihood fits of both models to the pooled series. The greater log likelihood is the better fit.

    Pooling subjects of unequal spread gives heavy tails by itself, so fit single series too.
    """
    from_median, from_mean = pooled_residuals(controls)
    if not from_median.any():
        return NoiseFit(len(from_median), np.nan, np.nan, np.nan, np.nan)
    scale, sigma = float(np.abs(from_median).mean()), float(from_mean.std())
    return NoiseFit(
        len(from_median),
        float(np.sqrt(2) * scale),
        sigma,
        float(stats.laplace.logpdf(from_median, scale=scale).sum()),
        float(stats.norm.logpdf(from_mean, scale=sigma).sum()),
    )

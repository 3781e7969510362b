"""The three regression models of Sayadi 2014. This module needs statsmodels."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.genmod.cov_struct import Exchangeable
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_estimating_equations import GEE
from statsmodels.regression.linear_model import GLSAR
from statsmodels.regression.mixed_linear_model import MixedLM

from .arrays import Bools, Floats, finite_pairs

_LEAST_TREND_POINTS = 6


class Effect(NamedTuple):
    """An estimate with its 95 % interval and p; all NaN where the data cannot give one."""

    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan


def _design(predictor: ArrayLike) -> Floats:
    x = np.asarray(predictor, dtype=float)
    return np.column_stack([np.ones(len(x)), x])


def _effect(fit: Callable[[], Any], degrees_of_freedom: int) -> Effect:
    """The predictor's coefficient, judged by Student's t. The models' own normal law suits only large cohorts."""
    with warnings.catch_warnings():
        # statsmodels warns of every variance near zero, which is no fault. A fit that fails is caught below.
        warnings.simplefilter("ignore")
        try:
            result = fit()
            estimate, error, law = result.params[1], result.bse[1], stats.t(degrees_of_freedom)
            reach = error * law.ppf(0.975)
            effect = Effect(
                *map(float, (estimate, estimate - reach, estimate + reach, 2 * law.sf(abs(estimate / error))))
            )
        except (np.linalg.LinAlgError, ValueError, ZeroDivisionError):
            return Effect()
    return effect if getattr(result, "converged", True) and np.isfinite(effect).all() else Effect()


def n_paired(after: Bools, subjects: ArrayLike) -> int:
    """How many subjects were seen both before and after."""
    return len(np.intersect1d(np.asarray(subjects)[after], np.asarray(subjects)[~after]))


def ectopic_rate_ratio(ectopics: Floats, beats: Floats, after: Bools, subjects: ArrayLike) -> Effect:
    """Ectopic rate after over before: a Poisson model of the counts, by generalised estimating equations."""
    if not ((n := n_paired(after, subjects)) > 1 and ectopics[after].any() and ectopics[~after].any()):
        return Effect()
    model = GEE(ectopics, _design(after), subjects, family=Poisson(), cov_struct=Exchangeable(), exposure=beats)
    log = _effect(model.fit, n - 1)
    return Effect(float(np.exp(log.estimate)), float(np.exp(log.low)), float(np.exp(log.high)), log.p)


def mixed_model(values: Floats, after: Bools, subjects: ArrayLike) -> Effect:
    """The change from before to after, in a linear mixed model with a random intercept for each subject."""
    if not ((n := n_paired(after, subjects)) > 1 and np.ptp(values)):
        return Effect()
    scale = float(values.std())  # the optimiser's tolerances suit values near 1
    unit = _effect(lambda: MixedLM(values / scale, _design(after), subjects).fit(method=["bfgs", "powell"]), n - 1)
    return Effect(unit.estimate * scale, unit.low * scale, unit.high * scale, unit.p)


def autoregressive_trend(times: Floats, values: Floats) -> tuple[Effect, float]:
    """Slope of evenly spaced values in a regression with AR(1) errors, and the errors' coefficient.

    Missing values are dropped, which treats their neighbours as adjacent.
    """
    t, y = finite_pairs(times, values)
    if len(t) < _LEAST_TREND_POINTS or not np.ptp(y):
        return Effect(), np.nan
    model = GLSAR(y, _design(t), rho=1)
    # One value goes to the errors' lag, and two to the line.
    slope = _effect(lambda: model.iterative_fit(maxiter=50), len(t) - 3)
    return slope, float(model.rho[0]) if np.isfinite(slope.p) else np.nan

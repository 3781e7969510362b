"""The Laplacian GLRT for a step with a linear transition (Romero 2016, 2.5 and 2.6)."""

import math
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..interface import Floats

GLRT_ITERATIONS = 10  # Romero 2016 (2.6) finds the fit stable within so many


class StepFit(NamedTuple):
    """x[n] = level + step * h[n], where h falls from 1 to -1."""

    level: float
    step: float
    gain: float  # how much of the spread the step explains
    spread: float
    iterations: int


@cache
def shape(window_s: int, transition_s: int) -> Floats:
    """h[n] of equation 8."""
    n = np.arange(window_s) - (window_s - transition_s - 2) / 2
    return np.asarray(1 - 2 / (transition_s + 1) * n).clip(-1, 1)


def spread(x: Floats) -> float:
    """The summed absolute deviation from the median."""
    return float(np.abs(x - median(x.tolist())).sum())


def gain(x: Floats, transition_s: int, level: float, step: float) -> float:
    """The sum in equation 16."""
    return spread(x) - float(np.abs(x - level - step * shape(len(x), transition_s)).sum())


def statistic(gain: float, sigma: float) -> float:
    """The statistic of equation 16."""
    return math.sqrt(2) * gain / sigma


def best_level(x: Floats, transition_s: int, step: float) -> float:
    """Equation 14."""
    return float(median((x - step * shape(len(x), transition_s)).tolist()))


def weighted_median(values: Floats, transition_s: int) -> float:
    """With the weights |h[n]|. It is taken midway where the weight splits evenly."""
    order = values.argsort()
    whole_weights = np.rint(np.abs(shape(len(values), transition_s)) * (transition_s + 1))  # so a split is exact
    weight = whole_weights[order].cumsum()
    low, high = weight.searchsorted(weight[-1] / 2, "left"), weight.searchsorted(weight[-1] / 2, "right")
    return float(values[order[low]] + values[order[high]]) / 2


def best_step(x: Floats, transition_s: int, level: float) -> float:
    """Equation 15."""
    return weighted_median((x - level) / shape(len(x), transition_s), transition_s)


def fit(x: ArrayLike, transition_s: int) -> StepFit:
    """The paper's fit: from the median, equations 15 and 14 in turn until the level stays."""
    values = np.asarray(x, float)
    level, before, step, iterations = float(median(values.tolist())), math.nan, 0.0, 0
    while iterations < GLRT_ITERATIONS and not math.isclose(level, before, rel_tol=1e-12, abs_tol=1e-12):
        step = best_step(values, transition_s, level)
        before, level = level, best_level(values, transition_s, step)
        iterations += 1
    return StepFit(level, step, gain(values, transition_s, level, step), spread(values), iterations)


def exact_fit(x: ArrayLike, transition_s: int) -> StepFit:
    """The least-absolute-deviation fit, which alternating medians can stop short of.

    The dual linear programme has two constraints, and their prices are the level and the step.
    """
    from scipy.optimize import linprog  # which takes half a second, and every command imports this module

    values = np.asarray(x, float)
    model = np.array([np.ones(len(values)), shape(len(values), transition_s)])
    solution = linprog(-values, A_eq=model, b_eq=[0, 0], bounds=(-1, 1))
    level, step = (-float(price) for price in solution["eqlin"]["marginals"])
    return StepFit(level, step, gain(values, transition_s, level, step), spread(values), 0)


def gains(series: ArrayLike, window_s: int, transition_s: int) -> Floats:
    """What a step explains of each full window of `series`."""
    x = np.asarray(series, float)
    return np.array([fit(x[start : start + window_s], transition_s).gain for start in range(len(x) - window_s + 1)])

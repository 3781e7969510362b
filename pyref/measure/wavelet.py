"""The quadratic-spline dyadic wavelet transform (Martinez 2004)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..interface import Floats

LOW_PASS = np.array([1, 3, 3, 1]) / 8
HIGH_PASS = np.array([2.0, -2.0])


def _with_holes(taps: Floats, level: int) -> Floats:
    spread = np.zeros((len(taps) - 1) * 2 ** (level - 1) + 1)
    spread[:: 2 ** (level - 1)] = taps
    return spread


@cache
def kernel(scale: int) -> Floats:
    """The impulse response of scale 2^scale."""
    taps = _with_holes(HIGH_PASS, scale)
    for level in range(1, scale):
        taps = np.convolve(taps, _with_holes(LOW_PASS, level))
    return taps


def transform(x: ArrayLike, scale: int) -> Floats:
    """Wk wherever its filter lies wholly inside `x`. Value i is the smoothed slope at i + 2^scale - 1.5."""
    return np.convolve(np.asarray(x, float), kernel(scale), "valid")


def smooth(x: ArrayLike, level: int) -> Floats:
    """A(level) from A(level - 1)."""
    return np.convolve(np.asarray(x, float), _with_holes(LOW_PASS, level), "valid")


def halve(x: ArrayLike) -> Floats:
    """Every other value of A1. Scale k of the result is every other value of scale k + 1 of `x`."""
    return smooth(x, 1)[::2]

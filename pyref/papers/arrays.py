"""Array types, and summaries that pass over missing values in silence."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def finite(values: ArrayLike) -> Floats:
    """The values that are neither NaN nor infinite, flattened."""
    array = np.asarray(values, dtype=float)
    return np.asarray(array[np.isfinite(array)])


def finite_pairs(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    """The two arrays without the places where either is missing."""
    a, b = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    both = np.isfinite(a) & np.isfinite(b)
    return a[both], b[both]


def mean(values: ArrayLike) -> float:
    kept = finite(values)
    return float(kept.mean()) if kept.size else np.nan


def median(values: ArrayLike) -> float:
    kept = finite(values)
    return float(np.median(kept)) if kept.size else np.nan


def sd(values: ArrayLike) -> float:
    """Sample standard deviation; NaN for fewer than two values."""
    kept = finite(values)
    return float(kept.std(ddof=1)) if kept.size > 1 else np.nan


def rms(values: Floats, axis: int = -1) -> Floats:
    return np.asarray(np.sqrt(np.mean(np.square(values), axis=axis)))


def quotient(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Elementwise division that gives NaN where the denominator is not positive."""
    below = np.asarray(denominator, dtype=float)
    return np.asarray(np.asarray(numerator, dtype=float) / np.where(below > 0, below, np.nan))

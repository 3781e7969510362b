"""Fewer points that draw the same picture."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def extremes(buckets: NDArray[np.integer], y: Floats) -> NDArray[np.intp]:
    """Places, in order, of the least and greatest `y` in each run of equal `buckets`.

    A run that is all NaN keeps one NaN, so that a gap stays a gap.
    """
    if not len(y):
        return np.zeros(0, np.intp)
    starts = np.flatnonzero(np.diff(buckets, prepend=buckets[0] - 1))
    lengths = np.diff(starts, append=len(y))
    kept = []
    for pick in (np.fmin, np.fmax):
        best = np.repeat(pick.reduceat(y, starts), lengths)
        places = np.flatnonzero((y == best) | np.isnan(best))
        kept.append(places[np.searchsorted(places, starts)])
    return np.union1d(*kept)


def thin(x: Floats, y: Floats, most: int) -> tuple[Floats, Floats]:
    """At most `most` of the points, with both ends and the extremes of every stretch."""
    if len(y) <= most:
        return x, y
    kept = np.union1d(extremes(np.arange(len(y)) * (most // 2 - 1) // len(y), y), [0, len(y) - 1])
    return x[kept], y[kept]

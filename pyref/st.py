"""ST at J + 60 ms (Romero 2016), and the ST height and ischemic index of Sayadi 2014."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .baseline import KNOT_REACH, knot

ST_TICKS = 15  # from the J point to where ST is read
LEAST_TICKS = ST_TICKS + KNOT_REACH + 1  # how many ticks that takes
MOST_TICKS = 64
NO_ST_RR = 34  # ticks: the watched point moves by ST_RR of any interval beyond this
ST_RR = 43 / 256


class StLevels(NamedTuple):
    st60_adu: float
    height_adu: float
    ischemic_index: float  # NaN if the QR amplitude is 0


def watched_tick(rr: int) -> int:
    """Where the combined rule reads ST. Above 120 bpm, J + 60 ms lies on the T wave, so it moves up."""
    return min(max(math.floor(ST_RR * (rr - NO_ST_RR)), KNOT_REACH), ST_TICKS)


def level(x: ArrayLike, tick: int, level_adu: float = 0, tilt_adu: float = 0) -> float:
    """The level around a tick, taken as the knots are, above a straight baseline."""
    return knot(np.asarray(x)[tick - KNOT_REACH : tick + KNOT_REACH + 1]) - level_adu - tilt_adu * tick


def measure(x: ArrayLike, t_on: int, qr_adu: float, level_adu: float = 0, tilt_adu: float = 0) -> StLevels:
    """From ticks that start at the J point.

    The height is the mean of the points up to the T onset that lie on one side of the baseline: the side of both
    ends, or the longer side if the ends differ.
    """
    segment = np.asarray(x, float)[: t_on + 1] - level_adu - tilt_adu * np.arange(t_on + 1)
    above, below = segment[segment > 0], segment[segment < 0]
    upward = segment[0] > 0 if segment[0] * segment[-1] > 0 else len(above) >= len(below)
    side = above if upward else below
    height = float(side.mean()) if len(side) else 0.0
    return StLevels(level(x, ST_TICKS, level_adu, tilt_adu), height, abs(height) / qr_adu if qr_adu > 0 else math.nan)

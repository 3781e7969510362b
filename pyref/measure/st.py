"""ST at J + 60 ms (Romero 2016), and the ST height and ischemic index of Sayadi 2014."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .baseline import KNOT_REACH, knot

ST_TICKS = 15  # from the J point to where ST is read
LEAST_TICKS = ST_TICKS + KNOT_REACH + 1  # how many ticks that takes
MOST_TICKS = 64

# Tuned: so that the watched point stays ahead of the T wave at any rate.
NO_ST_RR_MS = 136  # it lies after the J point by ...
ST_RR = 43 / 256  # ... this fraction of the RR interval beyond that


class StLevels(NamedTuple):
    st60_adu: float
    height_adu: float
    ischemic_index: float  # NaN if the QR amplitude is 0


def watched_tick(rr: int) -> int:
    """Where the combined rule reads ST. Above 120 bpm, J + 60 ms lies on the T wave, so it moves up."""
    return min(max(math.floor(ST_RR * (rr - NO_ST_RR_MS / 4)), KNOT_REACH), ST_TICKS)


def height(x: ArrayLike, level_adu: float = 0, tilt_adu: float = 0) -> float:
    """Of the ticks from the J point to the T onset, above a straight isoelectric line.

    It is the mean of the points on one side of that line: the side of both ends, or the longer side if they differ.
    """
    segment = np.asarray(x, float) - level_adu - tilt_adu * np.arange(np.size(x))
    above, below = segment[segment > 0], segment[segment < 0]
    upward = segment[0] > 0 if segment[0] * segment[-1] > 0 else len(above) >= len(below)
    side = above if upward else below
    return float(side.mean()) if len(side) else 0.0


def index(height_adu: float, qr_adu: float) -> float:
    return abs(height_adu) / qr_adu if qr_adu > 0 else math.nan


def measure(x: ArrayLike, t_on: int, qr_adu: float, level_adu: float = 0, tilt_adu: float = 0) -> StLevels:
    """From ticks that start at the J point. ST at J + 60 ms is taken as a knot is."""
    ticks = np.asarray(x, float)
    st60_adu = knot(ticks[ST_TICKS - KNOT_REACH : LEAST_TICKS]) - level_adu - tilt_adu * ST_TICKS
    height_adu = height(ticks[: t_on + 1], level_adu, tilt_adu)
    return StLevels(st60_adu, height_adu, index(height_adu, qr_adu))

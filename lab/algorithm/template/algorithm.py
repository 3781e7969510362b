"""The area between the QRS and the isoelectric line. This is the mathematics, and the integer version follows it."""

import numpy as np

from ischemon.algorithm import Value

WINDOW_MS = (-160, 200)  # the samples that a beat comes with, from its time
MARKS = ["qrs_on", "qrs_end"]  # a beat is given only if these lie within its window

# Each value becomes a column of beats.csv. The integer version counts it in steps, and rounds once: by half a step.
VALUES = {"qrs_area_mv_ms": Value(step=1 / 16, bound=1 / 32)}


def feature(beat, state):
    """Is called for each usable beat of each lead. `state` is a dict that lasts, one for each lead."""
    height_uv = beat.height_uv[beat.qrs_on : beat.qrs_end + 1]
    return {"qrs_area_mv_ms": np.abs(height_uv).sum() / beat.fs_hz}

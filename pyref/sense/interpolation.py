"""From 128 to 256 Hz, or from 200 to 250 Hz: each sample lies on the cubic through the four frames around it."""

import numpy as np

from ..interface import Floats

AHEAD_FRAMES = 2  # a sample is made once this many frames have come after the one before it


def interpolate(frames: Floats, places: Floats) -> Floats:
    """Frames by leads, at places that count in frames. Past the end the last frame repeats.

    A sample next to an invalid frame is invalid. An invalid frame further out is replaced by the one beside it.
    """
    before = places.astype(int)
    t = (places - before)[:, None]
    padded = np.concatenate([np.full_like(frames[:1], np.nan), frames, frames[-1:], frames[-1:]])
    a, b, c, d = (padded[before + k] for k in range(4))
    a, d = np.where(np.isnan(a), b, a), np.where(np.isnan(d), c, d)
    bend = (2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d)
    return np.asarray(np.where(t == 0, b, b + t * (c - b) - t * (1 - t) * bend / 6))

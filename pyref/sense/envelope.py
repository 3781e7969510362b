"""The detection envelope of one lead: |W3| (8 to 27 Hz) at every other tick, summed over 80 ms.

A local electrogram is brief, and can have less area than the T wave on a raised ST segment. So its sum takes in the
curvature, which on the skin would let in muscle noise.
"""

import numpy as np

from ..history import BLOCK_TICKS, History
from ..interface import Floats
from ..measure import wavelet

SUM_BLOCKS = 5
CURVATURE_WEIGHT = 6  # of the curvature in the envelope of an electrogram
CURVATURE_BLOCKS = 8  # a candidate's curvature is the greatest in so many blocks
ENVELOPE_DELAY_TICKS = 16  # from the centre of a QRS to the last tick of the block in which the envelope peaks


def envelope(history: History, lead: int, intracardiac: bool) -> tuple[Floats, Floats]:
    """For each block, the envelope and the curvature: the greater of its two changes of W3, small in P and T waves.

    An interrupted block counts as level at its last sample, so that a start or a gap makes no jump.
    """
    interrupted = history.interrupted[lead]
    n = len(interrupted)
    level = history.samples(lead, 0, n * history.block_samples)[history.block_samples - 1 :: history.block_samples]
    ticks = np.where(interrupted[:, None], level[:, None], history.ticks(lead, 0, n * BLOCK_TICKS).reshape(n, -1))
    smooth = wavelet.halve(np.pad(ticks.ravel(), (2, 0), "edge")).reshape(n, 2)
    smooth[interrupted] = level[interrupted, None]
    # W2 of the halved signal, with its high-pass first so that the jumps into interrupted blocks can be left out.
    rise = 2 * np.diff(smooth, axis=0, prepend=0) * ~interrupted[:, None]
    w3 = np.convolve(rise.ravel(), wavelet.LOW_PASS)[: 2 * n]
    curvature = np.abs(np.diff(w3, prepend=0)).reshape(n, 2).max(axis=1)
    terms = np.abs(w3).reshape(n, 2).sum(axis=1) + CURVATURE_WEIGHT * curvature * intracardiac
    return np.convolve(terms, np.ones(SUM_BLOCKS))[:n], curvature


def envelopes(history: History, intracardiac: bool) -> Floats:
    """The envelopes and the curvatures of all leads, each as blocks by leads."""
    return np.array([envelope(history, lead, intracardiac) for lead in range(history.n_leads)]).transpose(1, 2, 0)

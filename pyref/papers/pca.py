"""The ten PCA leads (Romero 2016, 2.4): the first principal component of three neighbouring leads."""

import numpy as np

from .arrays import Floats

# The chest leads run on into the limb leads in Cabrera's order. Cabrera's -aVR only turns one weight over.
_CONTIGUOUS = ("V1", "V2", "V3", "V4", "V5", "V6", "aVL", "I", "aVR", "II", "aVF", "III")

PCA_SETS: dict[str, tuple[str, ...]] = {
    "-".join(("PCA", *leads)): leads for leads in zip(_CONTIGUOUS, _CONTIGUOUS[1:], _CONTIGUOUS[2:], strict=False)
}


def first_component(samples: Floats, fs: float = 1000.0) -> Floats:
    """Unit weights u of eq. 3 for `samples` (samples by leads); the PCA lead is `samples @ u`.

    Rows that hold a NaN are left out. The paper decomposes leads whose baseline has been removed; here the line
    through each second's median stands for it. An SVD leaves the sign open: it is chosen so that the largest
    deflections, the R waves, point up.
    """
    whole = samples[np.isfinite(samples).all(axis=1)]
    if not len(whole):
        raise ValueError("no instant has a valid sample in every lead")
    n = np.arange(len(whole))
    seconds = np.array_split(n, max(int(len(n) / max(fs, 1)), 1))
    middles, medians = [part.mean() for part in seconds], np.array([np.median(whole[part], axis=0) for part in seconds])
    centred = whole - np.column_stack([np.interp(n, middles, lead) for lead in medians.T])
    weights = np.linalg.svd(centred, full_matrices=False).Vh[0]
    return np.asarray(weights if np.sum((centred @ weights) ** 3) >= 0 else -weights, dtype=float)

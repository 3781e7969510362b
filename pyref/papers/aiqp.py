"""Abnormal intra-QRS potentials at the microvolt level (Gomis, 2.4)."""

import numpy as np
from scipy import fft, linalg, signal

from .arrays import Floats, rms

NA, NB = 7, 8


def fit_arx(y: Floats, na: int = NA, nb: int = NB) -> tuple[Floats, Floats]:
    """Least-squares b_0 ... b_nb and 1, a_1 ... a_na of eq. 4, for an impulse at the input.

    Each b_j appears in one equation only, which it meets exactly, so the a_i come from the equations after those.
    """
    past = linalg.toeplitz(np.append(0.0, y[:-1]), np.zeros(na))
    a = np.append(1.0, np.linalg.lstsq(past[nb + 1 :], -y[nb + 1 :])[0])
    return np.convolve(a, y)[: nb + 1], a


def intra_qrs_potentials(qrs: Floats) -> Floats:
    """The QRS less its smooth part: the impulse response of the ARX(7, 8) model of its DCT, transformed back."""
    b, a = fit_arx(fft.dct(qrs, norm="ortho"))
    return np.asarray(qrs - fft.idct(signal.lfilter(b, a, signal.unit_impulse(len(qrs))), norm="ortho"))


def aiqp(qrs: Floats) -> float:
    """RMS of the intra-QRS potentials; NaN if the QRS has no more samples than the model has parameters."""
    return float(rms(intra_qrs_potentials(qrs))) if len(qrs) > NA + NB + 1 else np.nan

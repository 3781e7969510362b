"""The QRS spectrum from a Burg autoregressive model, of the order that Broersen's CIC picks (Gomis, 2.3).

The recursion is written out because statsmodels, which has one, is not in the base install. A test compares the two.
"""

from typing import NamedTuple

import numpy as np
from scipy import integrate

from .arrays import Floats
from .high_frequency import STANDARD_BAND_HZ, Band

_GRID = 1 << 14  # 0.06 Hz at 1 kHz


class ArModel(NamedTuple):
    """Eq. 1: `polynomial` is 1, a_1 ... a_p, and `variance` that of the driving noise."""

    polynomial: Floats
    variance: float


def burg(x: Floats, max_order: int) -> list[ArModel]:
    """The models of `x` less its mean, from order 0 to `max_order` or until nothing is left to predict."""
    forward = backward = x - x.mean()
    models = [ArModel(np.ones(1), float(forward @ forward) / len(x))]
    for _ in range(max_order):
        forward, backward = forward[1:], backward[:-1]
        energy = forward @ forward + backward @ backward
        cross = 2 * forward @ backward
        if abs(cross) >= energy:
            break
        reflection = -cross / energy
        forward, backward = forward + reflection * backward, backward + reflection * forward
        padded = np.append(models[-1].polynomial, 0.0)
        models.append(ArModel(padded + reflection * padded[::-1], models[-1].variance * float(1 - reflection**2)))
    return models


def combined_information(variances: Floats, n: int) -> Floats:
    """Broersen's CIC of orders 0, 1, ..., from Burg's residual variances of `n` samples less their mean."""
    v = 1 / (n + 1 - np.arange(len(variances)))
    v[0] = 1 / n
    return np.asarray(np.log(variances) + np.maximum(np.cumprod((1 + v) / (1 - v)) - 1, 3 * np.cumsum(v)))


def fit_ar(x: Floats, max_order: int | None = None) -> ArModel:
    """The Burg model with the least CIC, among orders up to half the length."""
    models = burg(x, len(x) // 2 if max_order is None else max_order)
    if len(models) == 1:
        return models[0]
    return models[int(combined_information(np.array([model.variance for model in models]), len(x)).argmin())]


def band_power(model: ArModel, fs: float, band_hz: Band = STANDARD_BAND_HZ) -> float:
    """Eqs. 2 and 3, in the signal's unit squared.

    Departure: negative frequencies count too, so that the whole band gives the variance. As printed it is 3 dB less.
    """
    frequencies = np.fft.rfftfreq(_GRID, 1 / fs)
    inside = (frequencies >= band_hz[0]) & (frequencies <= band_hz[1])
    density = 2 * model.variance / (fs * np.abs(np.fft.rfft(model.polynomial, _GRID)[inside]) ** 2)
    return float(integrate.trapezoid(density, frequencies[inside]))


def hf_power_db(qrs_uv: Floats, fs: float) -> float:
    """Power of a QRS from 150 to 250 Hz, in dB above 1 uV^2; NaN if it is flat."""
    power = band_power(fit_ar(qrs_uv), fs)
    return float(10 * np.log10(power)) if power > 0 else np.nan

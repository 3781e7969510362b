"""High-frequency QRS by band-pass filtering (Pueyo 2008, II-C; Gomis, 2.3). Time runs along the last axis."""

from functools import cache

import numpy as np
from scipy import signal

from .arrays import Floats, quotient

Band = tuple[int, int]

STANDARD_BAND_HZ: Band = (150, 250)
BANDS_HZ: tuple[Band, ...] = tuple((f0, f1) for f0 in range(50, 251, 25) for f1 in range(100, 301, 25) if f0 < f1)
_ORDER = 4  # neither paper gives it
_NOISE_DELAY_S = _NOISE_SPAN_S = 0.1


def least_rate_hz(band_hz: Band) -> float:
    """Anti-alias and resampling filters cut in below half the rate, so the band must end by 3/8 of it."""
    return 8 * band_hz[1] / 3


@cache
def _sections(fs: float, band_hz: Band) -> Floats:
    return np.asarray(signal.butter(_ORDER, band_hz, "bandpass", fs=fs, output="sos"))


def bandpass(beats: Floats, fs: float, band_hz: Band = STANDARD_BAND_HZ) -> Floats:
    """A Butterworth filter run forwards and backwards."""
    return np.asarray(signal.sosfiltfilt(_sections(fs, band_hz), beats))


def span_rms(beats: Floats, start: Floats | float, stop: Floats | float) -> Floats:
    """RMS of each beat from sample `start` to just before `stop`; NaN where those are NaN."""
    n = np.arange(beats.shape[-1])
    inside = (n >= np.asarray(start)[..., None]) & (n < np.asarray(stop)[..., None])
    return np.sqrt(quotient((beats**2 * inside).sum(axis=-1), inside.sum(axis=-1)))


def noise_level(filtered: Floats, qrs_end: Floats | float, fs: float) -> Floats:
    """RMS of band-passed beats over the 100 ms that start 100 ms after the QRS ends."""
    start = qrs_end + round(_NOISE_DELAY_S * fs)
    return span_rms(filtered, start, start + round(_NOISE_SPAN_S * fs))

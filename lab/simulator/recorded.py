"""Two shapes that real unipolar electrograms have and the model heart lacks, drawn after PFEIFER's test data.

A needle in ischemic muscle records a brief local deflection, a raised ST segment, and a late, peaked T wave. A stimulus
that has passed a low-pass of about 100 Hz is a pulse of 10 ms.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .tissue import Floats

ELECTRODE_OVER = {"LAD": "RV1", "RCA": "CS10", "LCX": "CS1"}
LOCAL_SD_S = 0.0035  # the local deflection is the slope of a Gaussian
ST_FRACTION = 0.3  # of the T wave's height
T_BEFORE_END_S = 0.05
T_RISE_SD_S, T_FALL_SD_S = 0.03, 0.02
PULSE_SD_S = 0.0021
_REACH_SDS = 5


def add_peaked_t(lead_mv: Floats, fs: float, beats: pd.DataFrame, qrs_mv: float, heights: Floats) -> None:
    """The local deflection is as large as the QRS, `qrs_mv` from peak to peak, and each T wave `heights` times that."""
    for at_s, t_end_s, height in zip(beats["time_s"], beats["t_end_s"], heights, strict=True):
        peak_s = t_end_s - T_BEFORE_END_S
        span, time_s = _span(lead_mv, fs, at_s - _REACH_SDS * LOCAL_SD_S, peak_s + _REACH_SDS * T_FALL_SD_S)
        local = (time_s - at_s) / LOCAL_SD_S
        rise = ST_FRACTION * ndtr(local / 2 - 2) + (1 - ST_FRACTION) * _bell((time_s - peak_s) / T_RISE_SD_S)
        wave = np.where(time_s < peak_s, rise, _bell((time_s - peak_s) / T_FALL_SD_S))
        span += qrs_mv * (height * wave - local * _bell(local) * np.sqrt(np.e) / 2)


def add_pulses(lead_mv: Floats, fs: float, times_s: Floats, height_mv: float) -> None:
    reach_s = _REACH_SDS * PULSE_SD_S
    for at_s in times_s:
        span, time_s = _span(lead_mv, fs, at_s - reach_s, at_s + reach_s)
        span += height_mv * _bell((time_s - at_s) / PULSE_SD_S)


def _bell(sds: Floats) -> Floats:
    return np.asarray(np.exp(-(sds**2) / 2))


def _span(lead_mv: Floats, fs: float, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """A view of the samples between two times, and their own times."""
    first = max(0, int(np.ceil(start_s * fs)))
    span = lead_mv[first : max(0, int(end_s * fs) + 1)]
    return span, (first + np.arange(len(span))) / fs

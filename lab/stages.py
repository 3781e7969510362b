"""Single stages of the chain, to try by themselves. See docs/reference/api.md.

`engine="fixed"` runs the integer core, and `engine="float"` its twin. Both take and give the same natural units, in
which `adu` is one LSB of the ADC. The core takes samples as whole numbers, and rounds other arguments to its formats.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ischemon.core.decide import glrt as core_glrt
from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.measure import angles as core_angles
from ischemon.core.measure import baseline as core_baseline
from ischemon.core.measure import slopes as core_slopes
from ischemon.core.measure import st as core_st
from ischemon.core.measure import wavelet as core_wavelet
from ischemon.pyref import bounds
from ischemon.pyref.decide import glrt
from ischemon.pyref.measure import angles, baseline, slopes, st, wavelet

from .errors import InputError

__all__ = [
    "ANGLE_BOUND_DEG",
    "QRS_MARGIN",
    "SLOPE_BOUND_ADU",
    "ST_BOUND_ADU",
    "Angles",
    "Slopes",
    "StLevels",
    "Step",
    "fit_step",
    "isoelectric_line",
    "qrs_angles",
    "qrs_slopes",
    "st_levels",
    "wavelet_transform",
]

# How far the core may lie from the twin on the same arguments.
ANGLE_BOUND_DEG, SLOPE_BOUND_ADU, ST_BOUND_ADU = bounds.ANGLE_DEG, bounds.SLOPE_ADU, bounds.ST_ADU
QRS_MARGIN = slopes.MARGIN


class Slopes(NamedTuple):
    """Places count samples from the start of the QRS, and slopes are in adu a sample."""

    polarity: int  # +1 if the main wave is R, -1 if it is the negative wave
    q: int
    r: int
    s: int
    up_at: float
    down_at: float
    up_adu: float
    down_adu: float
    chord_adu: float


class Angles(NamedTuple):
    up_deg: float
    down_deg: float
    r_deg: float


class StLevels(NamedTuple):
    st60_adu: float
    height_adu: float
    ischemic_index: float  # NaN if the QR amplitude is 0


class Step(NamedTuple):
    """In the unit of the series. The GLRT's statistic is sqrt(2) * gain / sigma."""

    before: float
    after: float
    gain: float  # by how much the step lessens the summed absolute deviation


def wavelet_transform(x_adu: ArrayLike, scale: int, *, engine: str = "fixed") -> NDArray[np.float64]:
    """Scale 2^scale, for 1 to 5, wherever its filter lies inside `x_adu`. Value i belongs at i + 2^scale - 1.5."""
    with _is_core(engine) as core:
        _need(scale in range(1, 6), "scale must be from 1 to 5")
        x = _samples(x_adu, (2 << scale) - 2, core)
        if core:
            return np.asarray(core_wavelet.transform(x, scale) * 2.0 / 8 ** (scale - 1), np.float64)
        return wavelet.transform(x, scale)


def isoelectric_line(
    knots_adu: ArrayLike, span_before: int, span: int, *, engine: str = "fixed"
) -> NDArray[np.float64]:
    """The spline through three knots that lie so many samples apart, from the second knot to the third."""
    with _is_core(engine) as core:
        _need(np.shape(knots_adu) == (3,) and span_before >= 0 and span > 0, "need three knots, in order")
        if core:
            return core_baseline.spline_q4([_fixed(knot, 4) for knot in np.asarray(knots_adu)], span_before, span) / 16
        return baseline.spline(knots_adu, span_before, span)


def qrs_slopes(x_adu: ArrayLike, half: int = 1, *, subsample: bool = True, engine: str = "fixed") -> Slopes:
    """Lines fitted to 2 * half + 1 samples at the steepest points of a QRS, given with QRS_MARGIN on either side.

    The isoelectric line is at 0.
    """
    with _is_core(engine) as core:
        _need(half in range(1, 9), "half must be from 1 to 8")
        x = _samples(x_adu, 2 * QRS_MARGIN + 1, core)
        if core:
            got = core_slopes.measure(x, half, subsample)
            return Slopes._make(got[name] if name in got else got[f"{name}_q12"] / 2**12 for name in Slopes._fields)
        shape = slopes.measure(x, half, subsample)
        return Slopes._make(getattr(shape, name) for name in Slopes._fields)


def qrs_angles(
    up_uv_ms: float, down_uv_ms: float, chord_uv_ms: float, *, uv_per_cm: int = 1000, engine: str = "fixed"
) -> Angles:
    """The angles of the triangle whose sides have these slopes, on paper that runs at 25 mm/s."""
    with _is_core(engine) as core:
        _need(uv_per_cm >= 1, "uv_per_cm must be at least 1")
        if core:
            got = core_angles.measure(_fixed(up_uv_ms, 8), _fixed(down_uv_ms, 8), _fixed(chord_uv_ms, 8), uv_per_cm)
            return Angles(got["up_q7"] / 2**7, got["down_q7"] / 2**7, got["r_q7"] / 2**7)
        return Angles(*angles.measure(up_uv_ms, down_uv_ms, chord_uv_ms, uv_per_cm))


def st_levels(x_adu: ArrayLike, t_on: int, qr_adu: float, *, engine: str = "fixed") -> StLevels:
    """From samples at 250 Hz that start at the J point, with the T onset at `t_on` and the isoelectric line at 0."""
    with _is_core(engine) as core:
        _need(t_on >= 0, "t_on must not be negative")
        x = _samples(x_adu, max(st.LEAST_TICKS, t_on + 1), core)
        if core:
            got = core_st.measure(x, t_on, _fixed(qr_adu, 4))
            index = math.nan if got["index_q12"] == ABSENT_VALUE else got["index_q12"] / 2**12
            return StLevels(got["st60_adu_q4"] / 2**4, got["height_adu_q4"] / 2**4, index)
        return StLevels(*st.measure(x, t_on, qr_adu))


def fit_step(window: ArrayLike, transition_s: int = 20, *, engine: str = "fixed") -> Step:
    """The GLRT's fit to one window of a 1 Hz series: two levels, joined in the middle by a ramp."""
    with _is_core(engine) as core:
        _need(transition_s >= 2, "transition_s must be at least 2")
        x = _samples(window, transition_s + 2, core)
        _need(len(x) % 2 == transition_s % 2 == 0, "the window's length and transition_s must be even")
        if core:
            got = core_glrt.fit(x, transition_s)
            level, step, gain = got["level_q6"] / 2**6, got["step_q6"] / 2**6, got["gain_q8"] / 2**8
        else:
            level, step, gain, *_ = glrt.fit(x, transition_s)
        return Step(level + step, level - step, gain)


@contextlib.contextmanager
def _is_core(engine: str) -> Iterator[bool]:
    """Also turns the core's refusal of an argument into an `InputError`."""
    _need(engine in ("fixed", "float"), f"engine must be fixed or float, not {engine!r}")
    try:
        yield engine == "fixed"
    except (ValueError, OverflowError) as error:
        raise InputError(str(error)) from None


def _need(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def _samples(values: ArrayLike, least: int, whole: bool) -> NDArray[np.float64 | np.int64]:
    x = np.asarray(values, np.float64)
    _need(x.ndim == 1 and len(x) >= least and bool(np.isfinite(x).all()), f"need a row of at least {least} numbers")
    if not whole:
        return x
    _need(np.array_equal(x, np.rint(x).clip(-32768, 32767)), "the core takes whole numbers from -32768 to 32767")
    return x.astype(np.int64)


def _fixed(value: float, fraction_bits: int) -> int:
    return round(float(value) * (1 << fraction_bits))

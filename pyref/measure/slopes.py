"""Q, R and S, the least-squares slopes of Pueyo 2008 (II-B), and their normalisation (Romero, slopes, II-D)."""

from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..interface import Floats

MARGIN = 11  # samples that are given on either side of a QRS
NORM_BEATS = 48  # the most beats that a device keeps for the median

# Tuned: chosen on drawn complexes, so that the main wave stays the same through an ST shift.
NEGATIVE_RATIO = 5  # a QRS whose negative wave is more than so many times R is measured around that wave
TURN_RATIO = 4  # after a turning point the signal falls by at least the largest fall in the QRS over this
PLATEAU_RATIO = 3  # a QRS that ends this many times its largest fall above its trough has merged with ST
KEPT_RISE_RATIO = 2  # a peak near the landmark is clear if it rises by the landmark's rise over this ...
KEPT_FALL_RATIO = 8  # ... and falls by that rise over this


@dataclass(frozen=True)
class QrsShape:
    """Places count samples from the start of the QRS, heights are above the isoelectric line, slopes are a sample."""

    polarity: int  # +1 if the main wave is R, -1 if it is the negative wave
    q: int  # the troughs on either side of the main wave, and its peak
    r: int
    s: int
    q_adu: float
    r_adu: float
    s_adu: float
    peak_adu: float  # of the positive main wave, whatever the polarity
    lowest_adu: float
    up_at: float  # points of steepest rise and fall
    down_at: float
    up_adu: float  # slopes of the lines fitted there, and of the line that joins them
    down_adu: float
    chord_adu: float


class Landmark(NamedTuple):
    """A lead's main wave at rest."""

    at: int  # samples from the start of the QRS; in a QrsReference, from the fiducial point
    reach: int  # how many samples it may move
    rise_adu: float  # from the trough before it


def balance(peak: float, lowest: float) -> float:
    """At least 0 if a QRS with these heights above the isoelectric line has an R wave worth measuring."""
    return NEGATIVE_RATIO * peak + lowest


def turning_point(qrs: Floats) -> int:
    """The highest peak after which the signal falls again. So a raised J point is not R."""
    fall = qrs - np.minimum.accumulate(qrs[::-1])[::-1]  # from each sample to the lowest that follows
    if qrs[-1] - qrs.min() >= PLATEAU_RATIO * fall.max():
        return int(qrs.argmax())
    last = np.flatnonzero(TURN_RATIO * fall >= fall.max())[-1]
    return int(qrs[: last + 1].argmax())


def main_wave(qrs: Floats, landmark: Landmark | None) -> int:
    """ST elevation can lift a later notch above a small r. So a clear peak near the landmark stays R."""
    if landmark:
        first, last = max(landmark.at - landmark.reach, 0), min(landmark.at + landmark.reach, len(qrs) - 1)
        peak = first + int(qrs[first : last + 1].argmax()) if first < last else first
        if first < peak < last:
            rise, fall = qrs[peak] - qrs[:peak].min(), qrs[peak] - qrs[peak:].min()
            if min(KEPT_RISE_RATIO * rise, KEPT_FALL_RATIO * fall) >= landmark.rise_adu:
                return peak
    return turning_point(qrs)


def fitted_slopes(x: ArrayLike, half: int) -> Floats:
    """At each sample, the slope of the least-squares line through those within `half` of it."""
    k = np.arange(-half, half + 1.0)
    return np.asarray(np.correlate(np.asarray(x, float), k, "same") / (k @ k))


def _flank(slope: Floats, guide: Floats, first: int, last: int, subsample: bool) -> tuple[float, float]:
    """The place and slope of the steepest rise. With `subsample`, of the parabola through the three steepest."""
    at = first + int(guide[first : last + 1].argmax())
    before, most, after = slope[at - 1 : at + 2].tolist()
    before, after = max(before, 0), max(after, 0)  # one that slopes the other way lies beyond a corner
    if not subsample or most < max(before, after) or before == most == after:
        return at, most
    offset = (after - before) / (2 * (2 * most - before - after))
    return at + offset, most + (after - before) * offset / 4


def measure(
    x_adu: ArrayLike,
    half: int,
    subsample: bool = True,
    level_adu: float = 0,
    tilt_adu: float = 0,
    polarity: int = 0,
    landmark: Landmark | None = None,
) -> QrsShape:
    """Measures a QRS, given with MARGIN more samples on either side, above a straight isoelectric line.

    The paper fits each line at the sample of largest derivative. `polarity` 0 chooses the main wave from this beat.
    """
    x = np.asarray(x_adu, float)
    qrs = x[MARGIN:-MARGIN]
    height = (qrs - level_adu - tilt_adu * np.arange(len(qrs))).tolist()
    peak, lowest = height[main_wave(qrs, landmark)], height[qrs.argmin()]
    sign = polarity or (1 if balance(peak, lowest) >= 0 else -1)
    upright = sign * qrs
    r = main_wave(upright, landmark)
    q, s = int(upright[: r + 1].argmin()), r + int(upright[r:].argmin())

    slope = sign * fitted_slopes(x, half)
    guide = slope if subsample else sign * fitted_slopes(x, 1)
    # The flanks stay off the peak, so their points lie at least one sample apart.
    first, leading = _flank(slope, guide, MARGIN + min(q, r - 1), MARGIN + r - 1, subsample)
    second, trailing = _flank(-slope, -guide, MARGIN + r + 1, MARGIN + max(s, r + 1), subsample)
    x_first, x_second = np.interp([first, second], np.arange(len(x)), x).tolist()
    (up_at, up), (down_at, down) = [(first, leading), (second, trailing)][::sign]
    return QrsShape(
        *(sign, q, r, s, height[q], height[r], height[s], peak, lowest, up_at - MARGIN, down_at - MARGIN),
        up_adu=up - tilt_adu,
        down_adu=-down - tilt_adu,
        chord_adu=(x_second - x_first) / (second - first) - tilt_adu,
    )


class Amplitudes:
    """The main waves of recent normal beats."""

    def __init__(self, window_ticks: int) -> None:
        self._window_ticks = window_ticks
        self.beats: list[tuple[int, float]] = []  # the tick and amplitude of each, oldest first

    def median_with(self, tick: int, r_uv: float) -> float:
        """Adds a beat, and returns the median over the window that ends there."""
        self.beats = [beat for beat in self.beats[1 - NORM_BEATS :] if tick - beat[0] <= self._window_ticks]
        self.beats.append((tick, r_uv))
        return median(height for _, height in self.beats)


def median_amplitudes(ticks: ArrayLike, r_uv: ArrayLike, window_ticks: int) -> Floats:
    """For each beat, the median R amplitude that its slopes are normalised by."""
    amplitudes = Amplitudes(window_ticks)
    beats = zip(np.asarray(ticks).tolist(), np.asarray(r_uv, float).tolist(), strict=True)
    return np.array([amplitudes.median_with(*beat) for beat in beats])


def paper_median_amplitudes(times: ArrayLike, r_uv: ArrayLike, window: float) -> Floats:
    """The paper's form, which is not causal: the window is centred on each beat."""
    at, heights = np.asarray(times, float), np.asarray(r_uv, float)
    spans = zip(np.searchsorted(at, at - window / 2), np.searchsorted(at, at + window / 2, "right"), strict=True)
    return np.array([np.median(heights[first:stop]) for first, stop in spans])

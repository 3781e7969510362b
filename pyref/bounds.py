"""How far the core may lie from the twin on the same input, in natural units, and why.

Each bound adds up the core's roundings; none is fitted. A step is one unit of the Q format that is named.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .decide import glrt

Q4, Q6, Q8, Q10, Q12, Q14 = (2.0**-bits for bits in (4, 6, 8, 10, 12, 14))
FLOAT = 1e-8  # covers the twin's own error: some roundings of 2^-53 on values below 2^22

# front
HIGHPASS_GAIN = 2**-16 * (1 / 2 + 1 / 256)  # one rounding, and 2 pi in Q16 times corner / rate <= 1 / 128
OFFSET_ADU = 1.0  # the mean is rounded down


def highpass_adu(n_frames: int, memory_frames: int) -> float:
    """After so many frames, given the gain. The output is rounded down to a whole adu.

    Each step of the correction loses under 2 Q14 steps and gains under 1/2, and all but 1 / memory of that is kept.
    """
    return 1 + 2 * Q14 * min(n_frames, memory_frames)


def droop_adu(droop_adu: float) -> float:
    """One rounding, after a constant that is good to 0.35 in 1687."""
    return Q4 / 2 + abs(droop_adu) * Q12


def interpolation_adu(spread_adu: float) -> float:
    """For frames that differ by no more than this: one rounding, after three weights that are each rounded to Q14."""
    return 1 / 2 + 3 * spread_adu * Q14 / 2


# wavelet: the core leaves out the divisions, and the twin's are by powers of two.
WAVELET = 0.0

# markers. Slopes are whole adu. Their sums are cut to 16 bits, which moves each of 36 excesses by under 2^-14 of the
# largest, and none lies more than 70 ticks from the centroid.
CENTROID_TICKS = 36 * 70 * 2**-14

# outlines, whose peak is 1
OUTLINE_TAP = (1 / 2 + 1 / 8) / 127  # one rounding, and the floor of a gain that is at least 127 * 8
LEARNT_OUTLINE = max(OUTLINE_TAP, OUTLINE_TAP / 4 + 1 / 2 / 127)  # a copy of a beat, or a rounded quarter of the way


def outline_correlation(x: NDArray[np.float64], t: NDArray[np.float64]) -> NDArray[np.float64]:
    """In each lead. The gradient of 2 x.t / (x.x + t.t) in x is at most 2 * 2^0.5 over the root of the divisor."""
    error = OUTLINE_TAP * math.sqrt(x.shape[-1])
    return np.asarray(2 * math.sqrt(2) * error / np.maximum(np.sqrt((x**2 + t**2).sum(axis=-1)) - error, error))


# baseline
KNOT_ADU = Q4 / 2  # one rounding


def spline_adu(rise_adu: float, bend_adu: float) -> float:
    """The result rounds by half a Q4 step, and so does the bend, which |u^3 - u| <= 2 / 27^0.5 multiplies.

    The position u is off by up to 2^-21. That moves the line by as much of the rise, and u^3 - u, whose slope is at
    most 2, by twice as much and its own rounding of 2^-21.
    """
    return Q4 / 2 * (1 + 2 / math.sqrt(27)) + (abs(rise_adu) + 3 * (abs(bend_adu) + Q4 / 2)) / 2**21


# slopes. Places of whole samples are exact. The polarity is a tie within POLARITY_ADU of a balance of 0.
HEIGHT_ADU = Q4 / 2  # the tilt's share is rounded once
POLARITY_ADU = 6 * HEIGHT_ADU
PLACE_SAMPLES = Q12 / 2  # one rounding
SLOPE_ADU = Q12 * (1 / 2 + 1 / 16)  # one rounding, after one in Q14 that is divided by sum(k^2) >= 2
MEDIAN_AMPLITUDE_UV = 0.0  # the core keeps twice the median


def chord_adu(chord_adu: float, apart_samples: float, steepest_step_adu: float) -> float:
    """For a chord of this slope, tilt included, whose ends lie so far apart on a signal with no larger step.

    Each end moves by up to PLACE_SAMPLES along the signal, which changes both the rise and the run.
    """
    moved = 2 * PLACE_SAMPLES
    return Q12 / 2 + moved * (steepest_step_adu + abs(chord_adu)) / (apart_samples - moved)


# angles. The ratio z loses under 2^-15 to the shifts of its terms and as much to the division; atan's slope is at
# most 1. The polynomial is within 1.2e-5 rad. Its five coefficients round by half a Q9 step, its four inner products
# lose up to one, z^2 loses 2^-15 where the polynomial's slope in it is under 19 degrees, and the last product Q12.
INCLINATION_DEG = math.degrees(2 * 2**-15 + 1.2e-5) + (5 / 2 + 4) / 2**9 + 19 / 2**15 + Q12
ANGLE_DEG = 2 * INCLINATION_DEG + 2**-8  # a difference of two, rounded to Q7
ATAN_DEG = np.array([29332, -9689, 5285, -2497, 611]) / 2**9  # the core's coefficients of z, z^3, ... z^9


def _inclination_error_deg(slope_q8: int, uv_per_cm: int) -> tuple[float, float]:
    """The least and the most by which the core's inclination exceeds the true one: the same losses, with signs."""
    rise, run = 25 * abs(slope_q8), 16 * uv_per_cm
    small, large = sorted((rise, run))
    cut = max(large.bit_length() - 16, 0)
    z = (small >> cut) / (large >> cut)  # of their leading bits
    odd_powers = np.array([[max(z - 2**-15, 0)], [z]]) ** (1, 3, 5, 7, 9)
    least, most = odd_powers @ ATAN_DEG - math.degrees(math.atan(small / large))
    least -= odd_powers[1, :4].sum() / 2**9 + Q12
    most += 19 * z / 2**15
    return (least, most) if (rise > run) == (slope_q8 < 0) else (-most, -least)


def angles_deg(up_q8: int, down_q8: int, chord_q8: int, uv_per_cm: int) -> list[tuple[float, float]]:
    """The least and the most by which the core's up, down and R angles can exceed the twin's, for these slopes.

    ANGLE_DEG holds for any slopes, but is ten times the last rounding. These are narrow enough to show its loss.
    """
    up, down, chord = (_inclination_error_deg(slope_q8, uv_per_cm) for slope_q8 in (up_q8, down_q8, chord_q8))
    return [(a[0] - b[1] - 2**-8, a[1] - b[0] + 2**-8) for a, b in ((up, chord), (chord, down), (down, up))]


# st. The height is a tie if a point of the segment lies within HEIGHT_ADU of the baseline, but not on it.
ST_ADU = 2 * Q4 / 2  # the tilt's share and the mean are each rounded once


def index(qr_adu: float) -> float:
    """The height's error over the QR amplitude, and one rounding. The core holds the index below 8."""
    return ST_ADU / qr_adu + Q12 / 2


# series, in the features' steps.
HAMPEL_DEVIATIONS = 4555 / 1024 - 3 * 1.4826  # the core's limit is in Q10: a beat between the two limits is a tie
SECOND_STEPS = 0.5  # the mean of a second is rounded
LEVEL_STEPS = SECOND_STEPS  # a median moves no more than its values
# Each distance from the median moves by up to twice that. sqrt(2) is good to 2^-30, and sigma is below 2^17.
SIGMA_STEPS = math.sqrt(2) * 2 * SECOND_STEPS + Q8 / 2 + 2**-13


def followed(step: float, rate: float) -> float:
    """A running value that loses under one `step` in each update, and keeps 1 - `rate` of its error."""
    return step / rate


JITTER_UV = followed(Q8, 24 / 256)


def drift_steps(drift_s: int) -> float:
    """The baseline rounds by half a Q14 step each second, and is reported in Q8."""
    return followed(Q14 / 2, 1 / drift_s if drift_s else math.inf) + Q8 / 2


# glrt, in the series' LSB. These are for each half of an iteration, given the other, and for the gain, given both.
GLRT_LEVEL_STEPS = Q6 / 2  # the median is exact, then rounded
GLRT_STEP_STEPS = 2 * Q6 / 2  # the quotients are rounded, and then their midpoint
GLRT_GAIN_STEPS = Q8 / 2  # the sums are exact, then rounded


def whole_fit(x: NDArray[np.float64], transition_s: int, twin: glrt.StepFit, iterations: int) -> tuple[float, ...]:
    """For the level, step and gain of a fit that the core has ended after so many iterations.

    A rounding can grow in later iterations, by how much depends on the window. But a median never falls when one of
    its terms rises, so the medians of the terms' extremes enclose the core's level and step. Once the core's level
    stays, further iterations would change nothing, so its fit lies in every later enclosure too.
    """
    h, both = glrt.shape(len(x), transition_s), np.array([-1, 1])
    levels, found = np.full(2, np.median(x)), []
    for _ in range(glrt.GLRT_ITERATIONS):
        terms = np.sort((x - levels[:, None]) / h, axis=0)
        steps = [glrt.weighted_median(row, transition_s) for row in terms] + both * GLRT_STEP_STEPS
        levels = np.median(np.sort(x - steps[:, None] * h, axis=0), axis=1) + both * GLRT_LEVEL_STEPS
        found.append((levels, steps))
    away = np.array(found[iterations - 1 :]) - [[twin.level], [twin.step]]
    level, step = np.maximum(np.abs(away[..., 0].max(axis=0)), np.abs(away[..., 1].min(axis=0))).tolist()
    return level, step, len(x) * level + float(np.abs(h).sum()) * step + GLRT_GAIN_STEPS


def statistic(value: float) -> float:
    """One rounding, and sqrt(2) to one part in 2^30."""
    return Q8 / 2 + abs(value) / 2**30


# beats and template. The twin's constants have three significant digits or more, and the core's are in Q8 to Q12.
CONSTANT = 0.005  # their greatest difference, as a fraction


def ratio(value: ArrayLike) -> NDArray[np.float64]:
    """Of an envelope to its level. Each is cut to 11 bits, the reciprocal to 16, and the product to Q10."""
    return np.asarray(2 * Q10 + np.asarray(value) * (Q10 + 2**-15))


def weights(weight: NDArray[np.float64], noise: NDArray[np.float64], noise_error: ArrayLike, clean: float) -> float:
    """Of the leads, which go with u = 1 / (noise^2 + clean^2) and add up to 1.

    The core floors u at 2^-17 of its greatest value, twice, and an electrogram's size, of at least 1 / 8, in Q8.
    """
    variance = noise**2 + clean**2
    relative = 2 * noise * np.asarray(noise_error) / variance + 2 * CONSTANT + 9 * variance / clean**2 / 2**17 + 8 * Q8
    return float((weight * (relative + weight @ relative - 2 * weight * relative)).max()) + Q12


TAP = 1.5 * Q10  # of the beat's peak: a shift, a floored gain and a rounding
OVERLAP = Q12  # each lead's dot product is floored
# Its 12 taps are rounded to Q10, and |dr| <= 2 |dt| / E^0.5, where E >= 1 as the beat's peak is among them.
BRIEF_CORRELATION = math.sqrt(12) * Q10 + Q12


def correlation(x: NDArray[np.float64], t: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of r = 2 x.t / E in each lead, E = x.x + t.t, with the same taps x.

    The core rounds t to Q10, and dr/dt = 2 (x - r t) / E. It raises E by up to 2^-11, and rounds r to Q12.
    """
    energy = np.maximum((x**2 + t**2).sum(axis=1), 2**-11)
    r = 2 * (x * t).sum(axis=1) / energy
    first_order = np.abs(x - r[:, None] * t).sum(axis=1) * Q10
    return np.asarray((first_order + x.shape[1] * Q10**2 + 2**-11) / energy + Q12 / 2)


def magnified(ticks: ArrayLike) -> NDArray[np.int32]:
    """Ticks centred and multiplied by the largest power of two that the core takes.

    Delineation is free of offset and scale, and the core's only error is to floor its thresholds to whole numbers.
    So a difference that vanishes on magnified ticks is a tie, and on multiples of 2^10 there is none.
    """
    x = np.asarray(ticks, np.int64)
    x = x - (int(x.max()) + int(x.min())) // 2 if x.size else x
    return (x << max(17 - int(np.abs(x).max(initial=1)).bit_length(), 0)).astype(np.int32)

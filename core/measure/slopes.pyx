"""Q, R and S at the full rate, the least-squares slopes of Pueyo 2008 (II-B), and their normalisation.

Departure: a QRS with almost no R wave is measured around its negative wave; the papers drop it.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t

from ..arithmetic cimport divide_wide, max32, median_twice, min32, multiply_wide
from ..arrays cimport address

import numpy as np

from ..arrays import integers, within


cdef enum:  # tuned: chosen on drawn complexes, so that the main wave stays the same through an ST shift
    NEGATIVE_RATIO = 5  # a QRS whose negative wave is more than so many times R is measured around that wave
    TURN_RATIO = 4  # after a turning point the signal falls by at least the largest fall in the QRS over this
    PLATEAU_RATIO = 3  # a QRS that ends this many times its largest fall above its trough has merged with ST
    KEPT_RISE_RATIO = 2  # a peak near the landmark is clear if it rises by the landmark's rise over this ...
    KEPT_FALL_RATIO = 8  # ... and falls by that rise over this

ctypedef struct Flank:
    int32_t at_q12
    int32_t slope_adu_q12
    int32_t height_adu_q12


cdef int32_t slopes_balance(int32_t peak, int32_t lowest) noexcept nogil:
    """At least 0 if a QRS with these heights above the isoelectric line has an R wave worth measuring."""
    return NEGATIVE_RATIO * peak + lowest


cdef int32_t slopes_amplitude(const int16_t *x_adu, int32_t n) noexcept nogil:
    """Peak to peak, of n >= 1 samples."""
    cdef int32_t i, highest = x_adu[0], lowest = x_adu[0]
    for i in range(1, n):
        highest = max32(highest, x_adu[i])
        lowest = min32(lowest, x_adu[i])
    return highest - lowest


cdef inline int32_t moment(const int16_t *x_adu, int32_t half) noexcept nogil:
    """sum(k * x[k]) for k = -half .. half: below 36 * 2^16 in size."""
    cdef int32_t k, total = 0
    for k in range(1, half + 1):
        total += k * (x_adu[k] - x_adu[-k])
    return total


cdef void fit_flank(
    const int16_t *x_adu, int32_t first, int32_t last, int32_t sign, int32_t half, int32_t subsample, Flank *flank
) noexcept nogil:
    """The line at the steepest rise (sign = 1) or fall (-1) from sample `first` to `last`.

    The paper takes the sample of largest derivative. With `subsample`, a parabola through the three largest fitted
    slopes gives the place and the slope. A neighbour that slopes the other way lies beyond a corner, and counts as
    level, so the parabola adds an eighth at most. Error: half an LSB in the place, and one in the slope.
    """
    cdef int32_t i, value, before, after, curve, at = first, most = -0x7FFFFFFF, offset_q12 = 0
    cdef int32_t squares = (half * (half + 1) * (2 * half + 1) * 21846) >> 16  # a third: the sum of k^2
    cdef int64_t peak_q14
    for i in range(first, last + 1):
        value = sign * moment(x_adu + i, half if subsample else 1)
        if value > most:
            most = value
            at = i
    most = sign * moment(x_adu + at, half)
    peak_q14 = <int64_t>most * 16384
    if subsample:
        before = max32(sign * moment(x_adu + at - 1, half), 0)
        after = max32(sign * moment(x_adu + at + 1, half), 0)
        curve = 2 * most - before - after
        if most >= before and most >= after and curve > 0:
            offset_q12 = <int32_t>divide_wide(<int64_t>(after - before) * 2048, curve)
            peak_q14 += divide_wide(multiply_wide(after - before, after - before) * 2048, curve)
    flank.at_q12 = at * 4096 + offset_q12
    flank.slope_adu_q12 = sign * <int32_t>divide_wide(peak_q14, 4 * squares)
    value = x_adu[at + 1] - x_adu[at] if offset_q12 > 0 else x_adu[at] - x_adu[at - 1]
    flank.height_adu_q12 = x_adu[at] * 4096 + value * offset_q12


cdef int32_t extreme(const int16_t *x_adu, int32_t first, int32_t last, int32_t sign) noexcept nogil:
    """The first place from `first` to `last` where sign * x is largest."""
    cdef const int16_t *x = x_adu + first
    cdef const int16_t *best = x
    cdef const int16_t *stop = x_adu + last
    cdef int32_t most = sign * x[0]
    while x != stop:
        x += 1
        if sign * x[0] > most:
            most = sign * x[0]
            best = x
    return <int32_t>(best - x_adu)


cdef int32_t turning_point(const int16_t *x_adu, int32_t n, int32_t sign) noexcept nogil:
    """The highest peak of sign * x, in n >= 1 samples, after which it falls again. So a raised J point is not R."""
    cdef int32_t i, value, end = sign * x_adu[n - 1], lowest = end, largest_fall = 0, last = n - 1
    for i in range(n - 2, -1, -1):
        value = sign * x_adu[i]
        lowest = min32(lowest, value)
        largest_fall = max32(largest_fall, value - lowest)
    if end - lowest < PLATEAU_RATIO * largest_fall:
        lowest = end
        while last > 0 and TURN_RATIO * (sign * x_adu[last] - lowest) < largest_fall:
            lowest = min32(lowest, sign * x_adu[last])
            last -= 1
    return extreme(x_adu, 0, last, sign)


cdef void find_troughs(const int16_t *x_adu, int32_t n, int32_t polarity, int32_t r, QrsShape *shape) noexcept nogil:
    shape.r = r
    shape.q = extreme(x_adu, 0, r, -polarity)
    shape.s = extreme(x_adu, r, n - 1, -polarity)


cdef void find_waves(
    const int16_t *x_adu, int32_t n, int32_t polarity, const Landmark *landmark, QrsShape *shape
) noexcept nogil:
    """The main wave's peak, and the troughs on either side.

    ST elevation can lift a later notch above a small r. So a clear peak near the landmark stays R.
    """
    cdef int32_t first = max32(landmark.at - landmark.reach, 0), last = min32(landmark.at + landmark.reach, n - 1)
    if landmark.rise_adu > 0 and first < last:
        find_troughs(x_adu, n, polarity, extreme(x_adu, first, last, polarity), shape)
        if (
            first < shape.r and shape.r < last
            and KEPT_RISE_RATIO * polarity * (x_adu[shape.r] - x_adu[shape.q]) >= landmark.rise_adu
            and KEPT_FALL_RATIO * polarity * (x_adu[shape.r] - x_adu[shape.s]) >= landmark.rise_adu
        ):
            return
    find_troughs(x_adu, n, polarity, turning_point(x_adu, n, polarity), shape)


cdef inline int32_t height_q4(
    const int16_t *x_adu, int32_t i, int32_t level_adu_q4, int32_t tilt_adu_q12
) noexcept nogil:
    return x_adu[i] * 16 - level_adu_q4 - ((tilt_adu_q12 * i + 128) >> 8)


cdef void slopes_measure(
    const int16_t *x_adu, int32_t n, int32_t half, int32_t subsample, int32_t level_adu_q4, int32_t tilt_adu_q12,
    int32_t polarity, const Landmark *landmark, QrsShape *shape
) noexcept nogil:
    """Measures a QRS of 1 to 400 samples, with SLOPE_MARGIN more on either side, above a straight isoelectric line.

    `polarity` 0 chooses the main wave from this beat, and goes with no landmark.
    Overflow: |level| <= 2^20 and |tilt| <= 2^22, so heights are below 2^24 and slopes below 2^30.
    """
    cdef Flank leading, trailing
    cdef int32_t r, bottom
    find_waves(x_adu, n, 1, landmark, shape)
    bottom = shape.q if x_adu[shape.q] <= x_adu[shape.s] else shape.s
    shape.peak_adu_q4 = height_q4(x_adu, shape.r, level_adu_q4, tilt_adu_q12)
    shape.lowest_adu_q4 = height_q4(x_adu, bottom, level_adu_q4, tilt_adu_q12)
    if polarity == 0:
        polarity = 1 if slopes_balance(shape.peak_adu_q4, shape.lowest_adu_q4) >= 0 else -1
    if polarity < 0:
        find_waves(x_adu, n, -1, landmark, shape)
    shape.polarity = polarity
    r = shape.r
    shape.q_adu_q4 = height_q4(x_adu, shape.q, level_adu_q4, tilt_adu_q12)
    shape.r_adu_q4 = height_q4(x_adu, r, level_adu_q4, tilt_adu_q12)
    shape.s_adu_q4 = height_q4(x_adu, shape.s, level_adu_q4, tilt_adu_q12)

    # The flanks stay off the peak, so their points lie at least one sample apart.
    fit_flank(x_adu, min32(shape.q, r - 1), r - 1, polarity, half, subsample, &leading)
    fit_flank(x_adu, r + 1, max32(shape.s, r + 1), -polarity, half, subsample, &trailing)
    shape.chord_adu_q12 = <int32_t>divide_wide(
        <int64_t>(trailing.height_adu_q12 - leading.height_adu_q12) * 4096, trailing.at_q12 - leading.at_q12
    ) - tilt_adu_q12
    shape.up_at_q12 = leading.at_q12 if polarity > 0 else trailing.at_q12
    shape.down_at_q12 = trailing.at_q12 if polarity > 0 else leading.at_q12
    shape.up_adu_q12 = (leading.slope_adu_q12 if polarity > 0 else trailing.slope_adu_q12) - tilt_adu_q12
    shape.down_adu_q12 = (trailing.slope_adu_q12 if polarity > 0 else leading.slope_adu_q12) - tilt_adu_q12


cdef inline int32_t back(int32_t place, int32_t beats) noexcept nogil:
    return place - beats if place >= beats else place - beats + NORM_BEATS


cdef void slopes_forget(Amplitudes *amplitudes, int32_t tick, int32_t window_ticks) noexcept nogil:
    """Drops beats that are more than `window_ticks` old. Ticks wrap at 2^16, so call it at least once a minute."""
    while amplitudes.count > 0:
        if <uint16_t>(tick - amplitudes.tick[back(amplitudes.newest, amplitudes.count - 1)]) <= window_ticks:
            break
        amplitudes.count -= 1


cdef int32_t slopes_median_twice(Amplitudes *amplitudes, int32_t tick, int32_t r_uv, int32_t *scratch) noexcept nogil:
    """Adds a beat whose main wave is 0 to 65535 uV high. Returns twice the median of those kept.

    Departure: the paper centres the window on the beat; this one ends there. `scratch` holds NORM_BEATS words.
    """
    cdef int32_t i
    amplitudes.newest = back(amplitudes.newest, NORM_BEATS - 1)
    amplitudes.r_uv[amplitudes.newest] = <uint16_t>r_uv
    amplitudes.tick[amplitudes.newest] = <uint16_t>tick
    amplitudes.count = min32(amplitudes.count + 1, NORM_BEATS)
    for i in range(amplitudes.count):
        scratch[i] = amplitudes.r_uv[back(amplitudes.newest, i)]
    return median_twice(scratch, amplitudes.count)


def measure(
    x_adu, int half, bint subsample=True, int level_adu_q4=0, int tilt_adu_q12=0, int polarity=0, landmark=(0, 0, 0)
):
    """The `QrsShape` dict of a QRS that is given with SLOPE_MARGIN samples on either side."""
    samples = integers(x_adu, "x_adu", np.int16)
    cdef int32_t n = within(len(samples) - 2 * SLOPE_MARGIN, "the length of the QRS", 1, 400)
    cdef const int16_t *first = <const int16_t *>address(samples) + SLOPE_MARGIN
    cdef QrsShape shape
    cdef Landmark known
    at, reach, rise_adu = landmark
    known.at = within(at, "the landmark's place", -400, 400)
    known.reach = within(reach, "the landmark's reach", 0, 20)
    known.rise_adu = within(rise_adu, "the landmark's rise", 0, 65535)
    within(half, "half", 1, 8)
    within(level_adu_q4, "level_adu_q4", -(1 << 20), 1 << 20)
    within(tilt_adu_q12, "tilt_adu_q12", -(1 << 22), 1 << 22)
    within(polarity, "polarity", -1, 1)
    with nogil:
        slopes_measure(first, n, half, subsample, level_adu_q4, tilt_adu_q12, polarity, &known, &shape)
    return shape


def median_amplitudes(ticks, r_uv, window_ticks):
    """For each beat, the median R amplitude that its slopes are normalised by."""
    cdef Amplitudes amplitudes
    cdef int32_t scratch[NORM_BEATS]
    within(window_ticks, "window_ticks", 0, 16384)
    amplitudes.count = amplitudes.newest = 0
    medians = []
    for tick, height_uv in zip(integers(ticks, "ticks", np.int32), integers(r_uv, "r_uv", np.uint16), strict=True):
        slopes_forget(&amplitudes, tick, window_ticks)
        medians.append(slopes_median_twice(&amplitudes, tick, height_uv, scratch) / 2.0)
    return np.array(medians)

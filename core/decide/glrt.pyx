"""The Laplacian GLRT for a step with a linear transition (Romero 2016, 2.5 and 2.6).

h[n] is 1 on the older plateau, falls along a ramp of `transition` values, and is -1 on the newer plateau. Its multiple
(transition + 1) h[n], the shape, is a whole number, so the sums are exact for the level and step that the medians give.

The work space holds, one after another: the older plateau, sorted; the ramp's points, in the order of the level's last
median; the newer plateau, sorted; the ramp's points, in the order of the step's last median; and their terms in the
median that is being taken. A point is a value and its shape in one word.
"""
from libc.stdint cimport int16_t, int32_t, int64_t

from ..arithmetic cimport SQRT2_Q29, abs32, divide, divide_wide, median_twice, min32, multiply_wide, saturate
from ..arrays cimport address

import numpy as np

from ..arrays import integers, within


cdef enum:
    MOST_LEVEL_Q6 = 4194304  # 2^22, from the window's median
    MOST_STEP_Q6 = 8388608  # 2^23
    NO_TERM = 1000000000  # above every term of a median


cdef inline int32_t point_of(int32_t value_q6, int32_t shape) noexcept nogil:
    """The shape is odd, and at most 63 in size."""
    return value_q6 * 64 + ((shape + 63) >> 1)


cdef inline int32_t value_of(int32_t point) noexcept nogil:
    return point >> 6


cdef inline int32_t shape_of(int32_t point) noexcept nogil:
    return 2 * (point & 63) - 63


cdef void sort(int32_t *values, int32_t n) noexcept nogil:
    cdef int32_t i, k, value
    for i in range(1, n):
        value = values[i]
        k = i
        while k > 0 and values[k - 1] > value:
            values[k] = values[k - 1]
            k -= 1
        values[k] = value


cdef void insert(int32_t *terms, int32_t *points, int32_t n, int32_t term) noexcept nogil:
    """Adds the term of points[n] to n sorted ones. The points keep their last order, so few have to move."""
    cdef int32_t point = points[n]
    while n > 0 and terms[n - 1] > term:
        terms[n] = terms[n - 1]
        points[n] = points[n - 1]
        n -= 1
    terms[n] = term
    points[n] = point


cdef inline int32_t plateau_term(
    const int32_t *plateau, int32_t n, int32_t i, int32_t scale, int32_t offset
) noexcept nogil:
    return plateau[i] * scale + offset if 0 <= i and i < n else NO_TERM


cdef int32_t merged_median_twice(
    const int32_t *x, int32_t n_plateau, int32_t n_ramp, int32_t given_q6, bint for_step
) noexcept nogil:
    """Twice the median of the plateaus' terms and the ramp's: the midpoint, where the weight splits evenly.

    For the step, the level is given and a term weighs |shape|. For the level, the step is given, a term weighs 1, and
    it is n_ramp + 1 times its size. Either way the plateaus are in order already, so the three are merged.
    """
    cdef const int32_t *newer = x + n_plateau + n_ramp
    cdef const int32_t *points = newer + n_plateau
    cdef const int32_t *terms = points + n_ramp
    cdef int32_t scale = n_ramp + 1, way = 1, weight = 1, lacking = n_plateau + (n_ramp >> 1), i = 0, j = 0, k = 0
    cdef int32_t term, older_term, newer_term, ramp_term = terms[0]
    if for_step:  # the newer plateau is divided by -1, which turns its order round
        scale = 1
        way = -1
        weight = n_ramp + 1
        lacking = n_plateau * weight + ((n_ramp * n_ramp) >> 2)
        j = n_plateau - 1
    cdef int32_t offset = given_q6 * scale, newer_scale = way * scale
    older_term = plateau_term(x, n_plateau, i, scale, -offset)
    newer_term = plateau_term(newer, n_plateau, j, newer_scale, offset)
    while True:
        if ramp_term < older_term and ramp_term < newer_term:
            term = ramp_term
            lacking -= abs32(shape_of(points[k])) if for_step else 1
            k += 1
            ramp_term = terms[k] if k < n_ramp else NO_TERM
        elif older_term < newer_term:
            term = older_term
            lacking -= weight
            i += 1
            older_term = plateau_term(x, n_plateau, i, scale, -offset)
        else:
            term = newer_term
            lacking -= weight
            j += way
            newer_term = plateau_term(newer, n_plateau, j, newer_scale, offset)
        if lacking <= 0:
            return term + (term if lacking < 0 else min32(min32(older_term, newer_term), ramp_term))


cdef int32_t best_step_q6(int32_t *x, int32_t n_plateau, int32_t n_ramp, int32_t level_q6) noexcept nogil:
    """Equation 15."""
    cdef int32_t *points = x + 2 * n_plateau + n_ramp
    cdef int32_t i, shape, scaled_q6, twice_q6
    for i in range(n_ramp):
        shape = shape_of(points[i])
        scaled_q6 = (value_of(points[i]) - level_q6) * (n_ramp + 1)
        insert(points + n_ramp, points, i, divide(scaled_q6 if shape > 0 else -scaled_q6, abs32(shape)))
    twice_q6 = merged_median_twice(x, n_plateau, n_ramp, level_q6, True)
    return (twice_q6 + (twice_q6 > 0)) >> 1


cdef int32_t best_level_q6(int32_t *x, int32_t n_plateau, int32_t n_ramp, int32_t step_q6) noexcept nogil:
    """Equation 14."""
    cdef int32_t *points = x + n_plateau
    cdef int32_t *terms = x + 2 * (n_plateau + n_ramp)
    cdef int32_t i
    for i in range(n_ramp):
        insert(terms, points, i, value_of(points[i]) * (n_ramp + 1) - step_q6 * shape_of(points[i]))
    return divide(merged_median_twice(x, n_plateau, n_ramp, step_q6, False), 2 * (n_ramp + 1))


cdef int64_t residual_sum_q8(
    const int32_t *x, int32_t n_plateau, int32_t n_ramp, int32_t level_q6, int32_t step_q6
) noexcept nogil:
    """The summed absolute deviation from the fitted step."""
    cdef int32_t i, plateaus_q6 = 0, scale = n_ramp + 1
    cdef int64_t ramp_q6 = 0  # times `scale`
    for i in range(n_plateau):
        plateaus_q6 += abs32(x[i] - level_q6 - step_q6) + abs32(x[n_plateau + n_ramp + i] - level_q6 + step_q6)
    for i in range(n_plateau, n_plateau + n_ramp):
        ramp_q6 += abs32((value_of(x[i]) - level_q6) * scale - step_q6 * shape_of(x[i]))
    return 4 * <int64_t>plateaus_q6 + divide_wide(4 * ramp_q6, scale)


cdef int32_t centre(int32_t *x, int32_t window, int32_t twice_median) noexcept nogil:
    """Takes the median off each value, which leaves it in Q6. Returns the summed absolute deviation, in Q8."""
    cdef int32_t i, twice_spread = 0
    for i in range(window):
        twice_spread += abs32(2 * x[i] - twice_median)
        x[i] = (2 * x[i] - twice_median) * 32
    return twice_spread * 128


cdef void arrange(int32_t *x, int32_t n_plateau, int32_t n_ramp) noexcept nogil:
    """Makes the work space of a centred window."""
    cdef int32_t i
    sort(x, n_plateau)
    sort(x + n_plateau + n_ramp, n_plateau)
    for i in range(n_ramp):
        x[n_plateau + i] = point_of(x[n_plateau + i], n_ramp - 1 - 2 * i)
        x[2 * n_plateau + n_ramp + i] = x[n_plateau + i]


cdef void glrt_fit(
    int32_t *x, int32_t window, int32_t transition, int32_t least_gain_q8, StepFit *fit, int32_t *saturations
) noexcept nogil:
    """Fits a window of int16 values by alternating medians. `x` holds `glrt_words` words and is overwritten.

    `window` is 4 to 128, `transition` is 2 to 62 and shorter, and both are even.
    A step cannot explain more than the window's summed deviation from its median. If that is below `least_gain_q8`,
    no fit is made and `fit.iterations` is 0.
    Overflow: centred values are below 2^22 in Q6, and the level and step saturate, so every term is below NO_TERM.
    No window is known to reach a saturation: they are the guards on which the proof rests.
    """
    cdef int32_t i, twice_median, before_q6, level_q6 = 0, step_q6 = 0, iterations = 0
    cdef int32_t n_plateau = (window - transition) >> 1
    cdef int64_t rest_q8
    for i in range(window):
        x[window + i] = x[i]
    twice_median = median_twice(x + window, window)
    fit.spread_q8 = centre(x, window, twice_median)
    fit.iterations = 0
    if fit.spread_q8 < least_gain_q8:
        return
    arrange(x, n_plateau, transition)
    while iterations < GLRT_ITERATIONS:
        iterations += 1
        before_q6 = level_q6
        step_q6 = saturate(best_step_q6(x, n_plateau, transition, level_q6), MOST_STEP_Q6, saturations)
        level_q6 = saturate(best_level_q6(x, n_plateau, transition, step_q6), MOST_LEVEL_Q6, saturations)
        if level_q6 == before_q6:
            break
    rest_q8 = residual_sum_q8(x, n_plateau, transition, level_q6, step_q6)
    fit.level_q6 = level_q6 + twice_median * 32
    fit.step_q6 = step_q6
    fit.gain_q8 = saturate(fit.spread_q8 - rest_q8, 1 << 30, saturations)
    fit.iterations = iterations


cdef int32_t glrt_statistic_q8(int32_t gain_q8, int32_t sigma_q8, int32_t *saturations) noexcept nogil:
    """sqrt(2) * gain / sigma (equation 16), for sigma > 0."""
    return saturate(divide_wide(multiply_wide(gain_q8, SQRT2_Q29), <int64_t>sigma_q8 << 21), 1 << 30, saturations)


def _check_shape(window_s, transition_s):
    within(window_s, "the window", 4, 128)
    within(transition_s, "the transition", 2, min(62, window_s - 2))
    if window_s % 2 or transition_s % 2:
        raise ValueError(f"window and transition must be even, got {window_s} and {transition_s}")


def fit(x, int transition_s):
    """The `StepFit` of one window, as a dict."""
    values = integers(x, "x", np.int16)
    cdef int32_t window = len(values), saturations = 0
    _check_shape(window, transition_s)
    work = np.resize(values.astype(np.int32), glrt_words(window, transition_s))
    cdef int32_t *words = <int32_t *>address(work)
    cdef StepFit result
    with nogil:
        glrt_fit(words, window, transition_s, 0, &result, &saturations)
    return result


def statistic_q8(gain_q8, sigma_q8):
    """The statistic of equation 16."""
    cdef int32_t saturations = 0
    return glrt_statistic_q8(gain_q8, within(sigma_q8, "sigma_q8", 1, 1 << 26), &saturations)


def gains(series, int window_s, int transition_s):
    """What a step explains of each full window of `series`, in its LSB. The statistic is sqrt(2) / sigma times that."""
    _check_shape(window_s, transition_s)
    values = integers(series, "series", np.int16)
    cdef Py_ssize_t start, count = max(len(values) - window_s + 1, 0)
    out = np.empty(count, np.int32)
    cdef const int16_t *x = <const int16_t *>address(values)
    cdef int32_t *gain_q8 = <int32_t *>address(out)
    cdef int32_t words[3 * 128]
    cdef int32_t n, saturations = 0
    cdef StepFit result
    with nogil:
        for start in range(count):
            for n in range(window_s):
                words[n] = x[start + n]
            glrt_fit(words, window_s, transition_s, 0, &result, &saturations)
            gain_q8[start] = result.gain_q8
    return out / 256

"""The Laplacian GLRT for a step with a linear transition (Romero 2016, 2.5 and 2.6).

(T + 1) h[n] is an integer, so the sums are exact for the level and step that the medians give, which are kept in Q6.
"""
from libc.stdint cimport int16_t, int32_t, int64_t

from .arithmetic cimport abs32, clamp32, divide, divide_wide, median_twice, min32, saturate
from .arrays cimport address

import numpy as np

from .arrays import integers, within


cdef inline int32_t shape_at(int32_t n, int32_t window, int32_t transition) noexcept nogil:
    """(T + 1) h[n] of equation 8: odd, so never 0."""
    return clamp32(window - 1 - 2 * n, -transition - 1, transition + 1)


cdef int32_t weighted_median_twice(int32_t *values, int32_t *weights, int32_t n, int32_t total) noexcept nogil:
    """Twice the weighted median: the midpoint where the weight splits evenly. Reorders both arrays.

    Each round drops at least its pivot, so there are at most n rounds.
    """
    cdef int32_t low = 0, high = n, below = 0
    cdef int32_t pivot, i, less, more, value, weight, weight_less, weight_same
    while True:
        pivot = values[(low + high) >> 1]
        i = less = low
        more = high
        weight_less = weight_same = 0
        while i < more:
            value = values[i]
            weight = weights[i]
            if value > pivot:
                more -= 1
                values[i] = values[more]
                weights[i] = weights[more]
                values[more] = value
                weights[more] = weight
                continue
            if value < pivot:
                values[i] = values[less]
                weights[i] = weights[less]
                values[less] = value
                weights[less] = weight
                less += 1
                weight_less += weight
            else:
                weight_same += weight
            i += 1
        if 2 * (below + weight_less) >= total:
            high = less
            continue
        below += weight_less + weight_same
        if 2 * below >= total:
            break
        low = more
    if 2 * below > total:
        return 2 * pivot
    value = values[more]
    for i in range(more + 1, n):
        value = min32(value, values[i])
    return pivot + value


cdef int32_t best_step_q6(int32_t *x_q6, int32_t window, int32_t transition, int32_t level_q6) noexcept nogil:
    """Equation 15."""
    cdef int32_t *values = x_q6 + window
    cdef int32_t *weights = values + window
    cdef int32_t n, shape, value, total = 0
    for n in range(window):
        shape = shape_at(n, window, transition)
        value = x_q6[n] - level_q6 if shape > 0 else level_q6 - x_q6[n]
        shape = abs32(shape)
        values[n] = value if shape > transition else divide(value * (transition + 1), shape)
        weights[n] = shape
        total += shape
    return divide(weighted_median_twice(values, weights, window, total), 2)


cdef int32_t best_level_q6(int32_t *x_q6, int32_t window, int32_t transition, int32_t step_q6) noexcept nogil:
    """Equation 14."""
    cdef int32_t *values = x_q6 + window
    cdef int32_t n
    for n in range(window):
        values[n] = x_q6[n] * (transition + 1) - step_q6 * shape_at(n, window, transition)
    return divide(median_twice(values, window), 2 * (transition + 1))


cdef void glrt_fit(
    int32_t *x, int32_t window, int32_t transition, int32_t least_gain_q8, StepFit *fit, int32_t *saturations
) noexcept nogil:
    """Fits a window of int16 values by alternating medians. `x` holds 3 * window words and is overwritten.

    A step cannot explain more than the window's summed deviation from its median. If that is below `least_gain_q8`,
    no fit is made and `fit.iterations` is 0.
    Overflow: centred values are below 2^22 in Q6. The level is held to 2^22 and the step to 2^23, so with
    T + 1 <= 63 every product is below 2^30. The summed deviation is below 2^22 steps.
    """
    cdef int32_t n, twice, level_q6 = 0, step_q6 = 0, before_q6, spread = 0
    cdef int64_t rest_q6 = 0
    for n in range(window):
        x[window + n] = x[n]
    twice = median_twice(x + window, window)
    for n in range(window):
        spread += abs32(2 * x[n] - twice)
        x[n] = (2 * x[n] - twice) * 32
    fit.spread_q8 = spread * 128
    fit.iterations = 0
    if fit.spread_q8 < least_gain_q8:
        return
    while fit.iterations < GLRT_ITERATIONS:
        fit.iterations += 1
        before_q6 = level_q6
        step_q6 = saturate(best_step_q6(x, window, transition, level_q6), 1 << 23, saturations)
        level_q6 = saturate(best_level_q6(x, window, transition, step_q6), 1 << 22, saturations)
        if level_q6 == before_q6:
            break
    for n in range(window):
        rest_q6 += abs32((x[n] - level_q6) * (transition + 1) - step_q6 * shape_at(n, window, transition))
    fit.level_q6 = level_q6 + twice * 32
    fit.step_q6 = step_q6
    fit.gain_q8 = fit.spread_q8 - <int32_t>divide_wide(4 * rest_q6, transition + 1)


cdef int32_t glrt_statistic_q8(int32_t gain_q8, int32_t sigma_q8, int32_t *saturations) noexcept nogil:
    """T = sqrt(2) * gain / sigma (equation 16), for sigma > 0. 759250125 is sqrt(2) in Q29."""
    return saturate(divide_wide(<int64_t>gain_q8 * 759250125, <int64_t>sigma_q8 << 21), 1 << 30, saturations)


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
    work = np.tile(values.astype(np.int32), 3)
    cdef int32_t *words = <int32_t *>address(work)
    cdef StepFit result
    with nogil:
        glrt_fit(words, window, transition_s, 0, &result, &saturations)
    return result


def statistic_q8(gain_q8, sigma_q8):
    """T of equation 16."""
    cdef int32_t saturations = 0
    return glrt_statistic_q8(gain_q8, within(sigma_q8, "sigma_q8", 1, 1 << 26), &saturations)


def gains(series, int window_s, int transition_s):
    """What a step explains of each full window of `series`, in its steps. T is sqrt(2) / sigma times that."""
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

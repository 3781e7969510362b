"""The Laplacian GLRT for a step with a linear transition (Romero 2016, 2.5 and 2.6).

(T + 1) h[n] is an integer, so the sums are exact for the level and step that the medians give, which are kept in Q6.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from .arithmetic cimport abs32, clamp32, divide, divide_wide, median_twice, min32, saturate
from .arrays cimport address

import numpy as np

from .arrays import integers, within


cdef enum:
    SPENT = 0x7FFFFFFF  # the head of a run that has no more

ctypedef struct Window:  # h is 1 on the older plateau and -1 on the newer, so their order never changes
    int32_t n_plateau
    int32_t n_ramp  # T
    const int32_t *older_q6  # sorted
    const int32_t *newer_q6  # sorted
    const int32_t *ramp_q6
    int32_t *values  # the ramp's terms of a median, sorted

ctypedef struct Run:  # a plateau's terms of a median, in rising order: x * scale + offset
    const int32_t *x
    const int32_t *stop
    int32_t step
    int32_t scale
    int32_t offset


cdef inline int32_t shape_at(int32_t n, int32_t window, int32_t transition) noexcept nogil:
    """(T + 1) h[n] of equation 8: odd, so never 0."""
    return clamp32(window - 1 - 2 * n, -transition - 1, transition + 1)


cdef void sort(int32_t *values, int32_t n) noexcept nogil:
    cdef int32_t i, k, value
    for i in range(1, n):
        value = values[i]
        k = i
        while k > 0 and values[k - 1] > value:
            values[k] = values[k - 1]
            k -= 1
        values[k] = value


cdef inline void insert(int32_t *values, uint8_t *order, int32_t n, int32_t value) noexcept nogil:
    """Adds term `order[n]` to n sorted ones. `order` is kept from the last round, so few have to move."""
    cdef uint8_t term = order[n]
    while n > 0 and values[n - 1] > value:
        values[n] = values[n - 1]
        order[n] = order[n - 1]
        n -= 1
    values[n] = value
    order[n] = term


cdef inline int32_t take(Run *run) noexcept nogil:
    if run.x == run.stop:
        return SPENT
    run.x += run.step
    return run.x[-run.step] * run.scale + run.offset


cdef int32_t merged_median_twice(const Window *window, Run *older, Run *newer, const uint8_t *order) noexcept nogil:
    """Twice the median of the two runs and the ramp's values: the midpoint where the weight splits evenly.

    With the ramp's `order`, each term weighs (T + 1) |h|; with NULL, 1.
    """
    cdef int32_t n_ramp = window.n_ramp, weight = 1, lacking = window.n_plateau + (n_ramp >> 1), k = 0, value
    cdef int32_t a = take(older), b = take(newer), c = window.values[0]
    if order != NULL:
        weight = n_ramp + 1
        lacking = window.n_plateau * weight + ((n_ramp * n_ramp) >> 2)
    while True:
        if c < a and c < b:
            value = c
            lacking -= abs32(n_ramp - 1 - 2 * order[k]) if order != NULL else 1
            k += 1
            c = window.values[k] if k < n_ramp else SPENT
        elif a < b:
            value = a
            lacking -= weight
            a = take(older)
        else:
            value = b
            lacking -= weight
            b = take(newer)
        if lacking <= 0:
            return value + (value if lacking < 0 else min32(min32(a, b), c))


cdef inline void start_run(Run *run, const int32_t *x, int32_t n, int32_t scale, int32_t offset) noexcept nogil:
    run.step = 1 if scale > 0 else -1
    run.x = x if scale > 0 else x + n - 1
    run.stop = run.x + n * run.step
    run.scale = scale
    run.offset = offset


cdef int32_t best_step_q6(const Window *window, uint8_t *order, int32_t level_q6) noexcept nogil:
    """Equation 15."""
    cdef int32_t i, shape, value, n_ramp = window.n_ramp
    cdef Run older, newer
    for i in range(n_ramp):
        shape = n_ramp - 1 - 2 * order[i]
        value = (window.ramp_q6[order[i]] - level_q6) * (n_ramp + 1)
        insert(window.values, order, i, divide(value if shape > 0 else -value, abs32(shape)))
    start_run(&older, window.older_q6, window.n_plateau, 1, -level_q6)
    start_run(&newer, window.newer_q6, window.n_plateau, -1, level_q6)
    return divide(merged_median_twice(window, &older, &newer, order), 2)


cdef int32_t best_level_q6(const Window *window, uint8_t *order, int32_t step_q6) noexcept nogil:
    """Equation 14."""
    cdef int32_t i, n_ramp = window.n_ramp, scale = n_ramp + 1
    cdef Run older, newer
    for i in range(n_ramp):
        insert(window.values, order, i, window.ramp_q6[order[i]] * scale - step_q6 * (n_ramp - 1 - 2 * order[i]))
    start_run(&older, window.older_q6, window.n_plateau, scale, -step_q6 * scale)
    start_run(&newer, window.newer_q6, window.n_plateau, scale, step_q6 * scale)
    return divide(merged_median_twice(window, &older, &newer, NULL), 2 * scale)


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
    cdef uint8_t *step_order = <uint8_t *>(x + 2 * window)
    cdef uint8_t *level_order = step_order + transition
    cdef Window parts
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
    parts.n_plateau = (window - transition) >> 1
    parts.n_ramp = transition
    parts.older_q6 = x
    parts.ramp_q6 = x + parts.n_plateau
    parts.newer_q6 = x + window - parts.n_plateau
    parts.values = x + window
    sort(x, parts.n_plateau)
    sort(x + window - parts.n_plateau, parts.n_plateau)
    for n in range(transition):
        step_order[n] = level_order[n] = <uint8_t>n
    while fit.iterations < GLRT_ITERATIONS:
        fit.iterations += 1
        before_q6 = level_q6
        step_q6 = saturate(best_step_q6(&parts, step_order, level_q6), 1 << 23, saturations)
        level_q6 = saturate(best_level_q6(&parts, level_order, step_q6), 1 << 22, saturations)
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

from libc.stdint cimport int32_t


cdef enum:  # tuned: Romero 2016 (2.6) finds the fit stable within so many iterations
    GLRT_ITERATIONS = 10  # the most rounds of a fit

ctypedef struct StepFit:  # x[n] = level + step * h[n], where h falls from 1 to -1
    int32_t level_q6
    int32_t step_q6
    int32_t gain_q8  # how much of `spread_q8` the step explains
    int32_t spread_q8  # summed absolute deviation from the median
    int32_t iterations


cdef inline int32_t glrt_words(int32_t window, int32_t transition) noexcept nogil:
    """How much space `glrt_fit` works in. It is under 3 * window words."""
    return window + (window if window > 2 * transition else 2 * transition)


cdef void glrt_fit(
    int32_t *x, int32_t window, int32_t transition, int32_t least_gain_q8, StepFit *fit, int32_t *saturations
) noexcept nogil
cdef int32_t glrt_statistic_q8(int32_t gain_q8, int32_t sigma_q8, int32_t *saturations) noexcept nogil

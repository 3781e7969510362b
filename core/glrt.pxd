from libc.stdint cimport int32_t


cdef enum:
    GLRT_ITERATIONS = 10

ctypedef struct StepFit:  # x[n] = level + step * h[n], where h falls from 1 to -1
    int32_t level_q6
    int32_t step_q6
    int32_t gain_q8  # how much of `spread_q8` the step explains
    int32_t spread_q8  # summed absolute deviation from the median
    int32_t iterations


cdef void glrt_fit(
    int32_t *x, int32_t window, int32_t transition, int32_t least_gain_q8, StepFit *fit, int32_t *saturations
) noexcept nogil
cdef int32_t glrt_statistic_q8(int32_t gain_q8, int32_t sigma_q8, int32_t *saturations) noexcept nogil

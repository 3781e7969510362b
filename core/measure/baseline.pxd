from libc.stdint cimport int32_t


cdef enum:
    KNOT_TICKS = 7
    LONGEST_SPAN = 1000  # ticks between knots

ctypedef struct Spline:  # between the last two of three knots
    int32_t start_adu_q4
    int32_t rise_adu_q4
    int32_t bend_adu_q4  # second derivative at the start, times span^2 / 6
    int32_t span  # ticks


cdef int32_t baseline_knot_q4(const int32_t *x, int32_t tick_shift) noexcept nogil
cdef void baseline_fit(const int32_t *knots_adu_q4, int32_t span_before, int32_t span, Spline *spline) noexcept nogil
cdef int32_t baseline_at_q4(const Spline *spline, int32_t tick) noexcept nogil

from libc.stdint cimport int32_t

from ..interface cimport Config


ctypedef struct Rate:  # of the heart
    int32_t resting_bpm_q12
    int32_t seconds  # in that mean, up to its memory
    int32_t rise_bpm_q4  # how far the present rate lies above it, or 0

ctypedef struct Thresholds:  # of one series in one second, in Q8 of its LSB
    int32_t plain_q8  # what the config asks for ...
    int32_t setting_q8  # ... and that raised by the lead's size; the caller sets both
    int32_t resting_q8  # what noise and the sensitivity make of that
    int32_t alone_q8  # with the allowance for heart rate
    int32_t least_q8  # with the support of other leads: what an alarm needs with a step ...
    int32_t lasting_q8  # ... and without one
    int32_t drift_q8  # the most by which the baseline follows in `drift_s`


cdef void thresholds_follow_rate(Rate *rate, int32_t rr_q4) noexcept nogil
cdef bint thresholds_rate_has_risen(const Rate *rate) noexcept nogil
cdef int32_t thresholds_scale(const Config *config) noexcept nogil
cdef int32_t thresholds_step_q8(const Config *config) noexcept nogil
cdef void thresholds_find(
    Thresholds *thresholds, const Config *config, int32_t noise_q8, int32_t rise_bpm_q4, bint is_supported
) noexcept nogil

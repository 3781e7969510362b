from libc.stdint cimport int32_t

from ..kernel cimport Second, Verdict


ctypedef struct Test:  # the state of either rule, which starts with its settings
    int32_t threshold_q8  # on the GLRT's T, or in sigmas for the level
    int32_t direction  # +1 takes a rise alone, -1 a fall, and 0 either
    int32_t span_s  # the GLRT's window, or the seconds whose median is the level
    int32_t transition_s  # of the GLRT
    int32_t always  # 1 also fits where no step could pass
    int32_t peak_q8  # the largest displacement since the step
    int32_t saturations


cdef int32_t rules_step(const Second *second, void *state, Verdict *verdict) noexcept nogil
cdef int32_t rules_level(const Second *second, void *state, Verdict *verdict) noexcept nogil

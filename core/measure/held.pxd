from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t

from ..history cimport History


ctypedef struct HeldQrs:  # the limits of one rhythm's QRS in one lead, in ticks
    int8_t onset  # from the fiducial point, or if paced from the stimulus
    int8_t j_point  # from the fiducial point
    uint8_t n_placed  # that have been delineated, up to PLACING_BEATS


cdef enum:  # tuned: so that the limits have settled by the time that a lead's QRS reference has
    PLACING_BEATS = 6  # until it has had so many, a lead is delineated in every beat, and its limits move faster


cdef void held_follow(
    HeldQrs *held, const History *history, int32_t lead, uint32_t sample, int32_t stimulus, int32_t *scratch
) noexcept nogil

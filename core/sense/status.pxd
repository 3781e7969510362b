from libc.stdint cimport int32_t


cdef enum:  # tuned: by hand
    NO_BEATS_S = 3  # after this long without a beat there are none
    PAUSE_TICKS = 750  # a longer interval gives no rate
    WIDE_TICKS = 38  # a QRS this wide may be ventricular

ctypedef struct Rhythm:
    int32_t since_beat_s
    int32_t since_normal_s
    int32_t kind  # of the last beat
    int32_t rr  # ticks before it, or ABSENT
    int32_t mean_rr_q4  # of the beats that match a template, or 0
    int32_t last_matched
    int32_t pacing  # 0 to FULL: rises with paced beats and falls with others
    int32_t disorder  # the same for fast ventricular beats and fibrillation
    int32_t paced  # 1 from when `pacing` is high until it is 0 again
    int32_t tachyarrhythmia  # the same for `disorder`

ctypedef struct LeadStatus:
    int32_t since_usable_s
    int32_t silent  # 1 if the last beat did not show in this lead


cdef void status_take_beat(Rhythm *rhythm, int32_t kind, int32_t matches, int32_t rr, int32_t wide) noexcept nogil
cdef void status_take_second(Rhythm *rhythm, int32_t fibrillating) noexcept nogil
cdef int32_t status_of_lead(
    const Rhythm *rhythm, LeadStatus *lead, int32_t invalid, int32_t watches_paced
) noexcept nogil

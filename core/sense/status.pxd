from libc.stdint cimport int16_t, int32_t, uint8_t


cdef enum:  # tuned: by hand
    NO_BEATS_S = 3  # after this long without a beat there are none
    PAUSE_TICKS = 750  # a longer interval gives no rate
    WIDE_TICKS = 38  # a QRS this wide may be ventricular

ctypedef struct Rhythm:
    uint8_t kind  # of the last beat
    uint8_t last_matched
    uint8_t pacing  # 0 to FULL: rises with paced beats and falls with others
    uint8_t disorder  # the same for fast ventricular beats and fibrillation
    uint8_t paced  # 1 from when `pacing` is high until it is 0 again
    uint8_t tachyarrhythmia  # the same for `disorder`
    int16_t since_beat_s
    int16_t since_normal_s
    int32_t rr  # ticks before it, or ABSENT
    int32_t mean_rr_q4  # of the beats that match a template, or 0

ctypedef struct LeadStatus:
    int16_t since_usable_s
    uint8_t silent  # 1 if the last beat did not show in this lead


cdef void status_take_beat(Rhythm *rhythm, int32_t kind, int32_t matches, int32_t rr, int32_t wide) noexcept nogil
cdef void status_take_second(Rhythm *rhythm, int32_t fibrillating) noexcept nogil
cdef int32_t status_of_lead(
    const Rhythm *rhythm, LeadStatus *lead, int32_t invalid, int32_t watches_paced
) noexcept nogil

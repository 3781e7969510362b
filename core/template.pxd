from libc.stdint cimport int16_t, int32_t, uint32_t

from .beats cimport Candidate, Detector
from .history cimport History


cdef enum:
    N_SHAPES = 4
    TAPS = 24  # of a shape, two ticks apart
    MOST_SHIFT = 6  # ticks by which a beat may be moved onto a shape
    TEMPLATE_TICKS = 59  # 2 * (TAPS - 1) + 2 * MOST_SHIFT + 1

ctypedef struct LeadTemplates:
    int16_t window[TEMPLATE_TICKS + 1]  # W3 of the newest beat, scaled to a peak of 1024
    int16_t shapes_q4[N_SHAPES][TAPS]
    int32_t likeness_q12  # of the newest beat to the normal shape

ctypedef struct Templates:
    LeadTemplates *leads
    int32_t votes[N_SHAPES]  # 0 marks a free shape
    int32_t normal  # the shape with most votes
    int32_t rr_q4  # usual interval before a beat of the normal shape, in ticks
    int32_t last_rr  # ticks
    int32_t last_alike  # 1 if the last beat had the normal shape
    int32_t unevenness_q8  # usual change from one such interval to the next, as a part of it
    int32_t has_last
    uint32_t last_sample

ctypedef struct Verdict:
    uint32_t sample  # the beat's tick, after alignment
    int32_t kind  # BEAT_*
    int32_t rr  # ticks, or ABSENT
    int32_t likeness_q12


cdef void template_init(Templates *templates, LeadTemplates *leads) noexcept nogil
cdef void template_classify(
    Templates *templates, const History *history, const Detector *detector, const Candidate *beat, int32_t *scratch,
    Verdict *verdict
) noexcept nogil

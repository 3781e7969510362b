from libc.stdint cimport int16_t, int32_t, uint32_t

from ..history cimport History
from ..interface cimport Config
from .pacing cimport Pacing


cdef enum:  # the templates: the dominant one of each rhythm, and then their challengers
    INTRINSIC = 0
    PACED = 1
    FIRST_CHALLENGER = 2
    N_TEMPLATES = 4

cdef enum:
    TAPS = 24  # of a template, two ticks apart
    MOST_SHIFT_TICKS = 6  # by which a beat may be moved onto a template
    WINDOW_TICKS = 59  # 2 * (TAPS - 1) + 2 * MOST_SHIFT_TICKS + 1

ctypedef struct LeadTemplates:
    int32_t weight_q12  # set by the caller before each beat; the weights of all leads add up to 1
    int32_t correlation_q12  # of the newest beat to the dominant template of its rhythm
    int16_t *w3  # in the scratch: the window of the newest beat, scaled to a peak of 1024
    int16_t taps_q4[N_TEMPLATES][TAPS]

ctypedef struct Templates:  # intervals are in ticks
    LeadTemplates *leads
    int32_t n_leads
    int16_t intracardiac
    int16_t is_told  # 1 if before each beat the caller sets the pacing's evidence: full if it is paced, or else 0
    int32_t brief  # set by the caller at any time: 1 lets a usual beat pass on a brief look, and learns nothing from it
    int32_t votes_q8[N_TEMPLATES]  # 0 marks a free template
    int32_t rhythm  # INTRINSIC or PACED, at the newest beat
    Pacing pacing
    int32_t n_on_time  # loosely matching beats in a row that were neither early nor late
    int32_t drift  # fiducial drift: the sum of the shifts onto the dominant template
    int32_t rr_q4  # mean RR of the beats that match, or 0
    int32_t last_rr
    int32_t n_matching  # how many of the last two beats in a row matched
    int32_t irregularity_q12  # mean change from one such interval to the next, as a fraction of it
    int32_t n_changes  # in that mean, up to IRREGULARITY_BEATS
    int32_t has_last  # 1 if `last_sample` is recent
    uint32_t last_sample

ctypedef struct Classification:
    uint32_t sample  # the start of the beat's tick, after alignment
    int32_t kind  # BEAT_*
    int32_t rr  # ticks, or ABSENT
    int32_t correlation_q12  # ABSENT after a brief look, which leaves those of the leads as they were
    int32_t matches  # 1 if it is like the dominant template of its rhythm, paced or intrinsic, and not premature


cdef int32_t template_words(int32_t n_leads) noexcept nogil
cdef void template_init(
    Templates *templates, LeadTemplates *leads, const Config *config, int32_t *scratch
) noexcept nogil
cdef void template_classify(
    Templates *templates, const History *history, uint32_t sample, int32_t noise_q10, bint in_tachyarrhythmia,
    int32_t *scratch, Classification *classification
) noexcept nogil

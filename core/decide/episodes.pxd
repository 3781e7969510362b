from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from ..interface cimport Sink


cdef enum:  # tuned: by hand
    QUIET_S = 120  # a new episode follows an open one only after this long without an ischemic lead in sight

ctypedef struct Evidence:  # what opens an episode
    int32_t statistic_q8
    int32_t threshold_q8
    int16_t lead
    uint8_t feature  # FEATURE_*
    uint8_t kind  # EVIDENCE_*

ctypedef struct Episode:  # of one detector
    uint8_t is_open
    uint8_t is_cut_short  # 1 if a restart has ended it, and its closing event has yet to be sent
    uint8_t is_rate_related  # 1 if it opened with the heart rate raised
    uint8_t has_persisted  # 1 if a lead has taken its new level for its baseline, and so has not recovered
    uint8_t quiet_s  # how long no lead has been seen changing, up to QUIET_S
    # What the detector's leads have shown in this second.
    uint8_t watched  # 1 if one was monitoring
    uint8_t displaced  # 1 if one is away from its baseline
    uint8_t changing  # 1 if one was seen to be ischemic, and not yet settled
    int32_t best_margin_q8  # of the strongest evidence: its statistic over its threshold, or 0
    Evidence best
    Evidence opening
    int32_t peak_q8  # under a published rule, the largest displacement of the series that opened it
    int16_t back_s  # how long all has been back


cdef void episodes_offer(
    Episode *episode, int32_t lead, int32_t feature, int32_t kind, int32_t statistic_q8, int32_t threshold_q8
) noexcept nogil
cdef void episodes_announce(
    const Episode *episode, int32_t detector, int32_t ending, uint32_t sample, Sink sink, void *context
) noexcept nogil
cdef void episodes_decide(
    Episode *episode, int32_t detector, int32_t clear_s, bint rate_has_risen, uint32_t sample, Sink sink, void *context
) noexcept nogil

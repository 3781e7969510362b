from libc.stdint cimport int32_t, int64_t

from .candidates cimport Candidate, LeadDetector, CandidateFinder
from ..history cimport History
from ..interface cimport Config, LeadConfig


cdef enum:
    FLUSH_BLOCKS = 20  # of padding, to decide on a beat at the very end

ctypedef struct Prominent:  # the latest of the largest prominent candidates since the last beat; times are in blocks
    int64_t amplitude  # sum over the leads in which it is prominent; 0 if there is no such candidate
    int64_t curvature  # sum over all leads
    int32_t at  # `since_beat` when it was found
    int32_t is_clear
    int32_t rr  # since the one before, if that was of its size; else 0
    int32_t n_steady  # how often in a row that interval has repeated

ctypedef struct BeatDetector:  # times are in blocks
    int32_t since_beat
    int32_t n_found  # beats in `found` that have yet to be handed over
    int32_t overdue  # `since_beat` from which a narrowed search has missed a beat
    Candidate search_back  # the best doubtful candidate since the last beat; its score is 0 if there is none
    CandidateFinder finder
    Candidate last  # the last beat
    int32_t artefact_at  # `since_beat` at the last artefact
    int32_t has_levels  # 1 once the levels have been learnt from beats
    int32_t n_confirming  # beats since they were last learnt, up to CONFIRMING_BEATS
    int32_t last_direct  # 1 if the last beat was accepted at once, not by search-back
    int32_t mean_rr_q4
    int32_t prematurity_q4  # by how much the last beat was early: a compensatory pause may be as much longer
    int32_t sharpness_q10  # running mean of the beats' curvature over their amplitude
    int32_t t_zone_q10  # the largest amplitude in the T zone of the last beat, up to T_CAP
    int32_t t_amplitude_q10  # its running mean: the usual T wave
    Candidate found[2]  # in order
    Prominent prominent


cdef void beats_init(
    BeatDetector *detector, LeadDetector *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil
cdef void beats_rewind(BeatDetector *detector, int32_t n_leads) noexcept nogil
cdef int32_t beats_step(BeatDetector *detector, History *history, int32_t n_blocks) noexcept nogil
cdef int32_t beats_flush(BeatDetector *detector, int32_t n_leads) noexcept nogil

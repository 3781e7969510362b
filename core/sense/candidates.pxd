from libc.stdint cimport int32_t, int64_t, uint32_t

from .envelope cimport ENVELOPE_BLOCKS, Envelope
from ..history cimport History
from ..interface cimport Config, LeadConfig


cdef enum:  # tuned: the ventricles cannot beat again sooner
    REFRACTORY_BLOCKS = 12  # a candidate is a maximum with none higher for this long

ctypedef struct LeadDetector:  # one lead of the finder
    int32_t shift  # brings `level` below 2^11
    int32_t cap  # the most that this lead may add to the sum of leads, after the shift
    int32_t gain  # its share in that sum, over its level
    int32_t reciprocal  # 2^26 / (level >> shift)
    int32_t floor  # envelope of the smallest QRS
    int32_t level  # envelope of recent beats
    int32_t spread_q10  # how far they have strayed from `level`, as a fraction of it
    int32_t noise  # running mean of `background`
    int32_t weight_q12  # the weights of all leads add up to 1
    int32_t share_q12  # its weight, or 1 if it is searched alone
    int32_t peak  # envelope at the newest candidate
    int32_t background  # and on either side of it
    int32_t curvature  # the greatest curvature in it
    int32_t search_back_peak  # envelope at the search-back candidate
    int32_t relearn_peak  # at the prominent candidates since the last beat
    int32_t found_peak[2]  # at the beats that the detector has just found
    Envelope envelope

ctypedef struct CandidateFinder:
    LeadDetector *leads
    int32_t first  # the leads from this one ...
    int32_t stop  # ... up to this one are searched: all, or only the best. The others are merely stored
    int32_t is_narrowed  # 1 if there are such others
    int32_t best_lead_only  # set by the caller at any time: 1 allows that while beats are plain
    int32_t n_plain  # plain beats in a row, as the detector counts them; an interruption ends the row
    int32_t intracardiac
    int32_t slot  # newest place in the rings
    int32_t maximum  # the highest maximum of the sum within the refractory period, or 0
    int32_t maximum_age  # blocks since then
    int32_t fibrillation_q12  # running mean of the weight of the leads that look fibrillating at a candidate
    int32_t fibrillating_q12  # a copy of it at each candidate, which its reader clears
    int32_t sums[ENVELOPE_BLOCKS]  # a ring of the weighted sum of leads

ctypedef struct Candidate:  # each rating is a weighted mean over the leads, with 1 for the level of recent beats
    uint32_t sample  # the start of the tick of its fiducial point
    int32_t rr  # blocks since the last beat
    int32_t score_q10  # its peak, with no lead counting for more than SCORE_CAP; 0 if there is no candidate
    int32_t amplitude_q10  # its peak
    int32_t weakest_q10  # its peak in the weakest of the leads that carry weight
    int32_t curvature_q10
    int32_t noise_q10  # its background
    int32_t is_gentle  # 1 if the detector has found it far less steep than the last beat


cdef void candidates_init(
    CandidateFinder *finder, LeadDetector *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil
cdef void candidates_rewind(CandidateFinder *finder, int32_t n_leads) noexcept nogil
cdef void candidates_narrow(CandidateFinder *finder, int32_t n_leads) noexcept nogil
cdef void candidates_widen(CandidateFinder *finder, const History *history, bint at_candidate) noexcept nogil
cdef bint candidates_step(CandidateFinder *finder, History *history, int32_t n_blocks) noexcept nogil
cdef void candidates_measure(CandidateFinder *finder) noexcept nogil
cdef int64_t candidates_prominent(const CandidateFinder *finder, int32_t n_leads, int32_t contrast) noexcept nogil
cdef void candidates_rate(CandidateFinder *finder, const History *history, Candidate *candidate) noexcept nogil
cdef int32_t candidates_steepness(const CandidateFinder *finder, const History *history, uint32_t at) noexcept nogil
cdef void candidates_set_level(LeadDetector *lead, int32_t level) noexcept nogil
cdef void candidates_follow_beat(LeadDetector *lead, int32_t peak) noexcept nogil

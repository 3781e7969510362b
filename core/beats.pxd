from libc.stdint cimport int32_t, uint32_t

from .envelope cimport ENVELOPE_BLOCKS, Envelope
from .history cimport History
from .interface cimport Config, LeadConfig


ctypedef struct LeadDetector:
    Envelope envelope
    int32_t shift  # brings `level` below 2^11
    int32_t cap  # the most that this lead may add to the sum of leads, after the shift
    int32_t gain  # its weight in that sum, over its level
    int32_t reciprocal  # 2^26 / (level >> shift)
    int32_t floor  # envelope of the smallest QRS
    int32_t level  # envelope of recent beats
    int32_t noise  # envelope between recent beats
    int32_t spread_q10  # how far recent beats have strayed from `level`, as a part of it
    int32_t peak  # at the newest candidate
    int32_t held_peak  # at the doubtful candidate
    int32_t largest  # at any candidate since the last beat
    int32_t weight_q12  # the weights of all leads add up to 1

ctypedef struct Candidate:
    uint32_t sample  # the start of its tick
    int32_t since  # blocks since the last beat
    int32_t score_q10  # 1 for a beat like the recent ones; 0 if there is no candidate
    int32_t noise_q10  # the same measure of its surroundings
    int32_t paced

ctypedef struct Detector:
    LeadDetector *leads
    int32_t slot  # newest place in the envelopes' rings
    int32_t fresh  # 1 until the first block
    int32_t sums[ENVELOPE_BLOCKS]  # a ring of the weighted sum of leads
    int32_t top  # the highest peak of that sum within the refractory period, or 0
    int32_t top_age  # blocks since that peak
    int32_t since_beat  # blocks
    int32_t since_search  # blocks since the last beat or the last new start
    int32_t since_giant  # blocks
    int32_t rr_q4  # usual interval, in blocks
    int32_t owed_q4  # by how much the last beat was early: a pause may make up for that
    int32_t last_score_q10
    int32_t last_sure  # 1 if the last beat was beyond doubt
    int32_t trust  # beats since the levels were last set anew, up to TRUSTED
    Candidate held  # the doubtful candidate
    int32_t n_found
    Candidate found[2]  # beats of the last step, in order


cdef void beats_init(
    Detector *detector, LeadDetector *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil
cdef void beats_rewind(Detector *detector, const History *history) noexcept nogil
cdef int32_t beats_step(Detector *detector, const History *history) noexcept nogil
cdef int32_t beats_flush(Detector *detector, const History *history) noexcept nogil

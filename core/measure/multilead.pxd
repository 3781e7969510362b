from libc.stdint cimport int32_t, uint32_t

from .delineation cimport Wave
from ..history cimport History
from ..interface cimport Config, LeadConfig


# Every beat takes `multilead_begin` first and `multilead_knots` last. Between them come `multilead_qrs`, `multilead_t`
# for the beat before, and `multilead_p`, each only if it is wanted. Waves that were not sought are ABSENT.
# Each function's `scratch` holds WAVE_WORDS words, or one for each lead if that is more.

cdef enum:  # tuned: where the knots lie, chosen so that their 28 ms stay clear of the waves
    PQ_KNOT_TICKS = 4  # before the QRS onset

cdef enum:  # tuned: on simulated electrograms, to tell an atrial deflection from an early ventricular one
    ATRIAL_SLACK_TICKS = 8  # a QRS that starts more than this before the steepest lead's is suspect

ctypedef struct Marks:  # one beat in one lead; ticks from the fiducial point
    Wave p
    Wave qrs
    Wave t
    int32_t knot  # centre of the isoelectric level
    int32_t knot_adu_q4

ctypedef struct LeadDelineator:
    Marks beats[2]  # the beat that waits for its T wave, and the one after it
    int32_t p_peak  # where the last P peaked, in ticks from the fiducial point
    int32_t p_size  # its size, signed; 0 before the first
    int32_t knot  # where it lay in the last normal or paced beat
    int32_t n_without_p  # such beats in a row in which P was sought in vain, up to TP_KEPT_BEATS

ctypedef struct Delineator:
    LeadDelineator *leads
    int32_t n_leads
    int32_t intracardiac
    int32_t newest  # index into `beats`
    int32_t kind  # of the newest beat
    int32_t p_sought  # 1 if `multilead_p` has seen it
    int32_t p_on  # where its atria began, for the knots; or ABSENT
    int32_t rr_q4  # mean RR, in ticks
    int32_t p_trust_q8  # how often P has lately been where the last one was
    int32_t n_trusted  # beats in that mean


cdef void multilead_init(Delineator *delineator, LeadDelineator *leads, const Config *config) noexcept nogil
cdef void multilead_begin(Delineator *delineator, int32_t kind, int32_t rr) noexcept nogil
cdef bint multilead_is_atrial(
    const History *history, int32_t lead, uint32_t sample, const Wave *qrs, int32_t onset, int32_t *scratch
) noexcept nogil
cdef void multilead_qrs(
    Delineator *delineator, const History *history, uint32_t sample, int32_t *scratch
) noexcept nogil
cdef void multilead_t(
    Delineator *delineator, const History *history, uint32_t sample, int32_t rr, int32_t reach,
    int32_t *scratch
) noexcept nogil
cdef void multilead_p(
    Delineator *delineator, const History *history, uint32_t sample, int32_t rr, int32_t irregularity_q12,
    int32_t reach, int32_t *scratch
) noexcept nogil
cdef void multilead_knots(
    Delineator *delineator, const History *history, const LeadConfig *lead_configs, uint32_t sample, int32_t rr,
    int32_t *scratch
) noexcept nogil

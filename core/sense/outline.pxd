from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t

from ..history cimport History
from .markers cimport LeadMarkers


cdef enum:
    OUTLINE_TAPS = 10  # each is the difference between two sums of four ticks
    OUTLINE_TICKS = 44  # 4 * (OUTLINE_TAPS + 1)
    CHALLENGER = 2  # the outline after those of the sensed and the paced rhythm

cdef enum:  # tuned: by hand
    SETTLED_BEATS = 8  # an outline has settled once it has had so many

cdef enum:  # what a beat is found to be
    OUTLINE_OTHER = 0
    OUTLINE_SAME = 1
    OUTLINE_NEW = 2  # it is of a shape that has just become the rhythm's

ctypedef struct LeadOutlines:
    int8_t taps[3][OUTLINE_TAPS]  # with a peak of about OUTLINE_PEAK
    uint8_t is_alike  # 1 if the last beat was near enough to its rhythm's outline to be measured in this lead

ctypedef struct Outlines:
    LeadOutlines *leads
    uint8_t n_shaped[2]  # that have shaped each rhythm's outline, up to SETTLED_BEATS
    uint8_t votes  # for the challenger


cdef int32_t outline_words(int32_t n_leads) noexcept nogil
cdef int32_t outline_compare(
    Outlines *outlines, const History *history, const LeadMarkers *seen, uint32_t sample, int32_t paced, int32_t rr,
    int32_t *scratch
) noexcept nogil

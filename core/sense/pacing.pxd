from libc.stdint cimport int32_t, uint32_t

from ..history cimport History


cdef enum:  # tuned on the labelled records
    BLUNT_EARLIEST_TICKS = 44  # a stimulus that filters have blunted lies no earlier than this before the beat
    VENTRICULAR_DELAY_TICKS = 34  # a stimulus that lies earlier than this is atrial, unless the beat has a new shape

cdef enum:  # tuned: pacing is steady when three stimuli in a row come at one time before their beats
    STIMULUS_EVIDENCE = 4  # such a stimulus adds this much evidence, and any other beat takes 1 away
    ENOUGH_EVIDENCE = 8
    FULL_EVIDENCE = 16

ctypedef struct Pacing:
    int32_t evidence  # 0 to FULL_EVIDENCE
    int32_t delay  # ticks from the last stimulus to its beat, or 0


cdef int32_t pacing_spike_delay(const History *history, uint32_t sample) noexcept nogil
cdef int32_t pacing_blunt_delay(const int32_t *x, int32_t leap, bint is_pacing) noexcept nogil
cdef void pacing_follow(Pacing *pacing, int32_t delay) noexcept nogil
cdef void pacing_doubt(Pacing *pacing) noexcept nogil

from libc.stdint cimport int16_t, int32_t


cdef enum:
    ENVELOPE_BLOCKS = 32  # how many past values are kept
    ENVELOPE_DELAY_TICKS = 16  # from the centre of a QRS to the last tick of the block in which the envelope peaks
    CURVATURE_BLOCKS = 8

cdef enum:  # tuned on real unipolar electrograms
    CURVATURE_WEIGHT = 6  # of the curvature in the envelope of an electrogram

ctypedef struct Envelope:
    int32_t curvature_weight  # set by the caller: 0, or CURVATURE_WEIGHT in an electrogram
    int32_t carry  # the last two ticks' term of the next A1
    int32_t a1[2]  # the last block's two values of A1
    int32_t slope  # the last difference of A1
    int32_t w3_carry[2]  # the past differences' terms of the next two values of W3
    int32_t w3  # the last value
    int32_t total  # of `terms`
    int32_t terms[4]  # a ring: the older terms of the moving sum
    int32_t curvatures[CURVATURE_BLOCKS]  # a ring: the greater change of W3 in each block, small in P and T waves
    int32_t values[ENVELOPE_BLOCKS]  # a ring


cdef void envelope_restart(Envelope *envelope, int32_t level) noexcept nogil
cdef int32_t envelope_step(Envelope *envelope, const int16_t *x_adu, int32_t tick_shift, int32_t slot) noexcept nogil

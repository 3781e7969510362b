from libc.stdint cimport int16_t, int32_t


cdef enum:
    ENVELOPE_BLOCKS = 32  # how many past values are kept
    ENVELOPE_DELAY_TICKS = 24  # from the centre of a QRS to the end of the block in which the envelope peaks

ctypedef struct Envelope:
    int32_t carry  # the last two ticks' share of the next A1
    int32_t a1[2]  # the last block's two values of A1
    int32_t rise[3]  # the last differences of A1
    int32_t sums[4]  # the running sums that turn W3 into W4
    int32_t fast[2]  # |W3| of the last two blocks, waiting for W4 to catch up
    int32_t inner[4]  # the last terms of the moving sum
    int32_t value[ENVELOPE_BLOCKS]  # a ring


cdef void envelope_seat(Envelope *envelope, const int16_t *block_adu, int32_t tick_shift) noexcept nogil
cdef int32_t envelope_step(Envelope *envelope, const int16_t *block_adu, int32_t tick_shift, int32_t slot) noexcept nogil

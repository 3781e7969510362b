"""What the beat detector listens to: |W3| and |W4| of one lead, summed over 80 ms, once a block.

This is all that runs on every sample. W3 is made at half the tick rate and W4 at a quarter, where they are the
same numbers as the full transform's.
Overflow: ticks are at most 2^17, |W3| < 2^24 and |W4| < 2^27, so the envelope is below 2^28.
"""
from libc.stdint cimport int16_t, int32_t

from .arithmetic cimport abs32


cdef inline int32_t tick_at(const int16_t *x_adu, int32_t i, int32_t tick_shift) noexcept nogil:
    if tick_shift == 0:
        return x_adu[i]
    if tick_shift == 1:
        return x_adu[2 * i] + x_adu[2 * i + 1]
    return x_adu[4 * i] + x_adu[4 * i + 1] + x_adu[4 * i + 2] + x_adu[4 * i + 3]


cdef void envelope_seat(Envelope *envelope, const int16_t *block_adu, int32_t tick_shift) noexcept nogil:
    """Takes the signal to have been level at the block's first tick, so that a start or a gap makes no step."""
    cdef int32_t level = tick_at(block_adu, 0, tick_shift)
    envelope.carry = 4 * level
    envelope.a1[0] = 8 * level
    envelope.a1[1] = 8 * level


cdef int32_t envelope_step(Envelope *envelope, const int16_t *block_adu, int32_t tick_shift, int32_t slot) noexcept nogil:
    """Takes one block. Stores the new value in `slot` of the ring and returns it."""
    cdef int32_t t0 = tick_at(block_adu, 0, tick_shift), t1 = tick_at(block_adu, 1, tick_shift)
    cdef int32_t t2 = tick_at(block_adu, 2, tick_shift), t3 = tick_at(block_adu, 3, tick_shift)
    cdef int32_t early = envelope.carry + 3 * t0 + t1
    cdef int32_t late = t0 + 3 * (t1 + t2) + t3
    cdef int32_t rise_early = early - envelope.a1[0], rise_late = late - envelope.a1[1]
    cdef int32_t w, held, term, total
    envelope.carry = t2 + 3 * t3
    envelope.a1[0] = early
    envelope.a1[1] = late

    term = envelope.fast[0]
    envelope.fast[0] = envelope.fast[1]
    held = envelope.rise[0] + 3 * (envelope.rise[1] + envelope.rise[2]) + rise_early
    w = envelope.rise[1] + 3 * (envelope.rise[2] + rise_early) + rise_late
    envelope.fast[1] = abs32(held) + abs32(w)
    envelope.rise[0] = envelope.rise[2]
    envelope.rise[1] = rise_early
    envelope.rise[2] = rise_late

    # W4 is W3 filtered by (1, 4, 6, 4, 1) at this rate.
    held = w + envelope.sums[0]
    envelope.sums[0] = w
    w = held + envelope.sums[1]
    envelope.sums[1] = held
    held = w + envelope.sums[2]
    envelope.sums[2] = w
    w = held + envelope.sums[3]
    envelope.sums[3] = held
    term += abs32(w) >> 3

    total = term + envelope.inner[0] + envelope.inner[1] + envelope.inner[2] + envelope.inner[3]
    envelope.inner[slot & 3] = term
    envelope.value[slot] = total
    return total

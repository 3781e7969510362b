"""What the beat detector listens to: |W3| of one lead (8 to 27 Hz), summed over 80 ms, once a block.

No other filter runs on every sample. W3 is made at half the tick rate, where it is the same numbers as the full
transform's. Overflow: ticks are at most 2^17 and |W3| < 2^24, so the envelope is below 2^27.
"""
from libc.stdint cimport int32_t

from .arithmetic cimport abs32


cdef void envelope_seat(Envelope *envelope, int32_t level, int32_t *ticks) noexcept nogil:
    """Makes the filter's past and the next block level, so that a start or a gap makes no step."""
    envelope.carry = 4 * level
    envelope.a1[0] = envelope.a1[1] = 8 * level
    ticks[0] = ticks[1] = ticks[2] = ticks[3] = level


cdef int32_t envelope_step(Envelope *envelope, const int32_t *ticks, int32_t slot) noexcept nogil:
    """Takes a block of four ticks. Stores the new value in `slot` of the ring and returns it."""
    cdef int32_t early, late, held, w, term
    held = envelope.carry + 3 * ticks[0] + ticks[1]
    early = held - envelope.a1[0]
    envelope.a1[0] = held
    held = ticks[0] + 3 * (ticks[1] + ticks[2]) + ticks[3]
    late = held - envelope.a1[1]
    envelope.a1[1] = held
    envelope.carry = ticks[2] + 3 * ticks[3]

    held = envelope.rise[0] + 3 * (envelope.rise[1] + envelope.rise[2]) + early
    w = envelope.rise[1] + 3 * (envelope.rise[2] + early) + late
    envelope.rise[0] = envelope.rise[2]
    envelope.rise[1] = early
    envelope.rise[2] = late
    envelope.bends[slot & (BEND_BLOCKS - 1)] = abs32(w - held)
    term = abs32(held) + abs32(w)

    held = envelope.total + term
    envelope.total = held - envelope.terms[slot & 3]
    envelope.terms[slot & 3] = term
    envelope.values[slot] = held
    return held

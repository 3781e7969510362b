"""The detection envelope of one lead: |W3| (8 to 27 Hz), summed over 80 ms, once a block.

No other filter runs on every sample. W3 is made at half the tick rate, where it is the same numbers as the full
transform's. A local electrogram is brief, and can have less area than the T wave on a raised ST segment. So its sum
takes in the curvature, which on the skin would let in muscle noise.
Overflow: ticks are at most 2^17, and the filters of W3 and of the curvature have gains of 88 and 84, so the
envelope is at most 5 * 680 * 2^17 < 2^29.
"""
from libc.stdint cimport int16_t, int32_t

from ..arithmetic cimport abs32, max32


cdef void envelope_restart(Envelope *envelope, int32_t level) noexcept nogil:
    """Makes the filter's past level, so that a start or a gap makes no jump."""
    envelope.carry = 4 * level
    envelope.a1[0] = envelope.a1[1] = 8 * level


cdef int32_t sum_tick(const int16_t *x_adu, int32_t tick_shift) noexcept nogil:
    """The sum of two or four samples."""
    return x_adu[0] + x_adu[1] + (x_adu[2] + x_adu[3] if tick_shift == 2 else 0)


cdef int32_t envelope_step(Envelope *envelope, const int16_t *x_adu, int32_t tick_shift, int32_t slot) noexcept nogil:
    """Takes the samples of a block of four ticks. Stores the new value in `slot` of the ring and returns it."""
    cdef int32_t first, second, third, fourth, slope_early, slope_late, w3_early, w3_late, curvature, term, value
    cdef int32_t a1_early, a1_late
    # A1 is the ticks low-passed by (1, 3, 3, 1), at every other tick.
    if tick_shift == 0:
        a1_early = envelope.carry + 3 * x_adu[0] + x_adu[1]
        a1_late = x_adu[0] + 3 * (x_adu[1] + x_adu[2]) + x_adu[3]
        envelope.carry = x_adu[2] + 3 * x_adu[3]
    else:
        first = sum_tick(x_adu, tick_shift)
        second = sum_tick(x_adu + (1 << tick_shift), tick_shift)
        third = sum_tick(x_adu + (2 << tick_shift), tick_shift)
        fourth = sum_tick(x_adu + (3 << tick_shift), tick_shift)
        a1_early = envelope.carry + 3 * first + second
        a1_late = first + 3 * (second + third) + fourth
        envelope.carry = third + 3 * fourth
    slope_early = a1_early - envelope.a1[0]
    envelope.a1[0] = a1_early
    slope_late = a1_late - envelope.a1[1]
    envelope.a1[1] = a1_late

    # The same low-pass makes W3 of its differences over one block.
    w3_early = envelope.w3_carry[0] + slope_early
    w3_late = envelope.w3_carry[1] + 3 * slope_early + slope_late
    envelope.w3_carry[0] = envelope.slope + 3 * (slope_early + slope_late)
    envelope.w3_carry[1] = slope_early + 3 * slope_late
    envelope.slope = slope_late
    curvature = max32(abs32(w3_early - envelope.w3), abs32(w3_late - w3_early))
    envelope.w3 = w3_late
    envelope.curvatures[slot & (CURVATURE_BLOCKS - 1)] = curvature

    # The moving sum over five blocks.
    term = abs32(w3_early) + abs32(w3_late) + envelope.curvature_weight * curvature
    value = envelope.total + term
    envelope.total = value - envelope.terms[slot & 3]
    envelope.terms[slot & 3] = term
    envelope.values[slot] = value
    return value

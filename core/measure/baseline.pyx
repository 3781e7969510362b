"""The isoelectric line: a natural cubic spline through the knots of the last beat, this one and the next.

Departure: a spline through all knots of a recording is not causal.
"""
from libc.stdint cimport int32_t, uint32_t

from ..arithmetic cimport clamp32, divide, divide_wide, multiply_wide
from ..arrays cimport address

import numpy as np

from ..arrays import integers, ticks_of, within


cdef inline int32_t tenth(int32_t value) noexcept nogil:
    """floor(value / 10) for 0 <= value < 2^24, with no division: 0.8 is 0.110011... in binary."""
    cdef int32_t result = (value >> 1) + (value >> 2)
    result += result >> 4
    result += result >> 8
    result = (result + (result >> 16)) >> 3
    return result + (value - 10 * result > 9)


cdef int32_t baseline_knot_q4(const int32_t *x, int32_t tick_shift) noexcept nogil:
    """The level of KNOT_TICKS ticks, in adu: a weighted mean in which hum of 50 and 60 Hz all but cancels.

    Error: half an LSB, the same whatever the offset.
    """
    cdef int32_t total = x[0] + x[1] + 2 * (x[2] + x[3] + x[4]) + x[5] + x[6]
    # Lifted above zero, so that every value rounds the same way.
    return tenth(total * (16 >> tick_shift) + (10 << 19) + 5) - (1 << 19)


cdef void baseline_fit(const int32_t *knots_adu_q4, int32_t span_before, int32_t span, Spline *spline) noexcept nogil:
    """Fits three knots, 1 to LONGEST_SPAN ticks apart. With span_before = 0 the first is left out: a line.

    Overflow: knots are at most 2^19 in size, so |bend| < 2^19 * span / span_before <= 2^29.
    """
    cdef int32_t turn
    spline.start_adu_q4 = knots_adu_q4[1]
    spline.rise_adu_q4 = knots_adu_q4[2] - knots_adu_q4[1]
    spline.span = span
    spline.bend_adu_q4 = 0
    if span_before > 0:
        turn = spline.rise_adu_q4 * span_before - (knots_adu_q4[1] - knots_adu_q4[0]) * span
        spline.bend_adu_q4 = <int32_t>divide_wide(multiply_wide(turn, span), 2 * span_before * (span_before + span))


cdef inline int32_t cube_q20(uint32_t value_q20) noexcept nogil:
    """The cube of 0 to 1, rounded. It is multiplied out in digits of ten bits, so no product needs 64."""
    cdef uint32_t high = value_q20 >> 10, low = value_q20 & 1023
    cdef uint32_t total = ((low * low * low) >> 10) + 3 * high * low * low
    total = (total >> 10) + 3 * high * high * low
    total = (total >> 10) + high * high * high
    return <int32_t>((total + 512) >> 10)


cdef int32_t baseline_at_q4(const Spline *spline, int32_t tick) noexcept nogil:
    """The isoelectric line `tick` ticks after the middle knot. Outside the span it stays at the nearer knot.

    Error: under 0.7 LSB, plus (|rise| + 3 |bend|) / 2^21 from the position's 20 bits.
    """
    cdef int32_t along_q20 = divide(clamp32(tick, 0, spline.span) << 20, spline.span)
    cdef int32_t left_q20 = (1 << 20) - along_q20
    cdef int32_t sag_q20 = cube_q20(<uint32_t>left_q20) - left_q20
    # rise * along + bend * sag, rounded, in digits again. The bend is bend_high * 2^20 + bend_low.
    cdef int32_t bend_high = (spline.bend_adu_q4 + (1 << 19)) >> 20
    cdef int32_t bend_low = ((spline.bend_adu_q4 + (1 << 19)) & 0xFFFFF) - (1 << 19)
    cdef int32_t total = spline.rise_adu_q4 * (along_q20 & 1023) + bend_low * (sag_q20 & 1023)
    total = (total >> 10) + spline.rise_adu_q4 * (along_q20 >> 10) + bend_low * (sag_q20 >> 10)
    return spline.start_adu_q4 + ((total + 512) >> 10) + bend_high * sag_q20


def knot_q4(x, int tick_shift=0):
    """The isoelectric level of KNOT_TICKS ticks."""
    ticks = ticks_of(x, KNOT_TICKS, KNOT_TICKS, tick_shift)
    return baseline_knot_q4(<const int32_t *>address(ticks), tick_shift)


def spline_q4(knots_adu_q4, span_before, span):
    """The isoelectric line at every tick from the second of three knots to the third."""
    knots = integers(knots_adu_q4, "knots_adu_q4", np.int32, limit=1 << 19)
    within(len(knots), "the number of knots", 3, 3)
    cdef Spline spline
    cdef int32_t tick
    baseline_fit(
        <const int32_t *>address(knots), within(span_before, "span_before", 0, LONGEST_SPAN),
        within(span, "span", 1, LONGEST_SPAN), &spline
    )
    return np.array([baseline_at_q4(&spline, tick) for tick in range(spline.span + 1)], np.int32)

"""Undoes a first-order high-pass: (s + corner) / (s + leak), which adds the signal's fading integral to it.

The integral also multiplies an offset of the ADC, by up to 32. If that overflows the output, the offset is learnt
from the next samples, whose mean behind a high-pass is nothing else. The lead is invalid meanwhile.
"""
from libc.stdint cimport int16_t, int32_t, uint32_t

from ..arithmetic cimport abs32, divide, multiply_wide, saturate
from ..interface cimport INVALID_ADU


cdef enum:
    TURN_Q16 = 411775  # 2 pi
    TICK_AT_250_HZ_Q26 = 1687  # 2 pi times a millihertz times a tick
    TICK_AT_256_HZ_Q26 = 1647


cdef void highpass_init(Highpass *lead, int32_t corner_mhz, int32_t frames_hz) noexcept nogil:
    """`lead` must be zero. The corner is 0 or within its limits, and the rate from 128 to 1024 Hz.

    The gain is 2 pi corner / rate, less the leak, to half an LSB. It is from 0 to 3089.
    """
    lead.memory_shift = 9
    while lead.memory_shift < 12 and 1 << lead.memory_shift < MEMORY_S * frames_hz:
        lead.memory_shift += 1
    if corner_mhz:
        lead.gain_q16 = divide(corner_mhz * TURN_Q16, 1000 * frames_hz) - (65536 >> lead.memory_shift)


cdef int32_t undo_run(
    Highpass *lead, const int16_t *x_adu, int16_t *out, int32_t at, int32_t stop, int32_t stride
) noexcept nogil:
    """Restores the samples from `at`. Returns `stop` or more, or the place of one that it took but could not store.

    The integral is a trapezoid: the output is taken halfway through each step.
    Overflow: a half step is below 2^27, and a correction beyond 2^16 adu overflows any output, and is cleared.
    Error: under 1 adu from the last shift, and 2 LSB in each step, of which 2^12 add up to half an adu.
    """
    cdef int32_t x, half_q14, correction_q14 = lead.correction_q14
    cdef int32_t gain_q16 = lead.gain_q16, zero_q16 = lead.zero_q16, shift = lead.memory_shift - 2
    while at < stop:
        x = x_adu[at]
        if x != INVALID_ADU:
            half_q14 = (gain_q16 * x - zero_q16 - (correction_q14 >> shift)) >> 3
            correction_q14 += half_q14
            x += correction_q14 >> 14
            correction_q14 += half_q14
            if x < -MOST_ADU or x > MOST_ADU:
                break
        out[at] = <int16_t>x
        at += stride
    lead.correction_q14 = correction_q14
    return at


cdef int16_t take_overflow(Highpass *lead, int32_t x_adu, int32_t *saturations) noexcept nogil:
    """The output for a sample that `undo_run` could not store."""
    if abs32(lead.correction_q14) > RUNAWAY_ADU << 14:
        lead.correction_q14 = lead.total_adu = 0
        lead.to_learn = 1 << (lead.memory_shift - 1)
        return INVALID_ADU
    return <int16_t>saturate(65536 if x_adu > 0 else -65536, MOST_ADU, saturations)


cdef void learn_offset(Highpass *lead, int32_t x_adu) noexcept nogil:
    """Overflow: there are at most 2^11 samples. Error: their mean is rounded down to a whole adu."""
    lead.total_adu += x_adu
    lead.to_learn -= 1
    if lead.to_learn == 0:
        lead.zero_q16 = lead.gain_q16 * (lead.total_adu >> (lead.memory_shift - 1))


cdef void undo_lead(
    Highpass *lead, const int16_t *x_adu, int16_t *out, int32_t at, int32_t stop, int32_t stride, int32_t *saturations
) noexcept nogil:
    while at < stop:
        if lead.to_learn:
            out[at] = INVALID_ADU
            if x_adu[at] != INVALID_ADU:
                learn_offset(lead, x_adu[at])
        else:
            at = undo_run(lead, x_adu, out, at, stop, stride)
            if at < stop:
                out[at] = take_overflow(lead, x_adu[at], saturations)
        at += stride


cdef void highpass_undo(
    Highpass *filters, int32_t n_leads, const int16_t *frames, int32_t n_frames, int16_t *out, int32_t *saturations
) noexcept nogil:
    """Restores interleaved frames. An invalid sample stays so, and changes nothing."""
    cdef int32_t i
    for i in range(n_leads):
        undo_lead(filters + i, frames, out, i, n_frames * n_leads, n_leads, saturations)


cdef int32_t highpass_droop_q4(
    const int16_t *ring_adu, uint32_t mask, uint32_t first, int32_t n_ticks, int32_t tick_shift, int32_t corner_mhz,
    int32_t fs_hz
) noexcept nogil:
    """What the high-pass has taken from the tick at sample `first` to the one `n_ticks` later, of up to 128.

    That is 2 pi corner times the integral between them. It needs no state, but takes the ADC to have no offset.
    Overflow: the sum is of 2^10 samples at most, and the result below 2^21.
    Error: half an LSB, and 2^-12 of the result from the constant.
    """
    cdef int32_t i, twice = 0, per_tick = 1 << tick_shift
    cdef int32_t gain_q26 = corner_mhz * (TICK_AT_250_HZ_Q26 if fs_hz & 255 else TICK_AT_256_HZ_Q26)
    for i in range(n_ticks * per_tick):
        twice += ring_adu[(first + i) & mask] + ring_adu[(first + i + per_tick) & mask]
    return <int32_t>((multiply_wide(twice * (4 >> tick_shift), gain_q26) + (1 << 24)) >> 25)

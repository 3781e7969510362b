"""From 128 to 256 Hz, or from 200 to 250 Hz: each sample lies on the cubic through the four frames around it.

A sample next to an invalid frame is invalid. An invalid frame further out is replaced by the one beside it.
"""
from libc.stdint cimport int16_t, int32_t

from ..arithmetic cimport divide, quotient, saturate, shift_round
from ..interface cimport INVALID_ADU
from .highpass cimport MOST_ADU


cdef void interpolation_init(Interpolator *interpolator, int32_t frames_hz) noexcept nogil:
    """Lagrange's weights at t / n, each to half an LSB. At 128 Hz they are exact."""
    cdef int32_t t, n = 2 if frames_hz == 128 else MOST_PHASES
    interpolator.n_phases = n
    for t in range(n):
        interpolator.weights_q14[t][0] = <int16_t>divide(-16384 * t * (n - t) * (2 * n - t), 6 * n * n * n)
        interpolator.weights_q14[t][1] = <int16_t>divide(16384 * t * (n + t) * (2 * n - t), 2 * n * n * n)
        interpolator.weights_q14[t][2] = <int16_t>divide(-16384 * t * (n + t) * (n - t), 6 * n * n * n)


cdef int32_t double_run(Neighbours *lead, const int16_t *x_adu, int32_t n, int32_t stride, int16_t *out) noexcept nogil:
    """A short cut from 128 Hz, for as long as frames are valid and nothing saturates. Returns how many it took."""
    cdef int32_t d, middle, a = lead.x_adu[0], b = lead.x_adu[1], c = lead.x_adu[2], at = 0, stop = n * stride
    if a == INVALID_ADU or b == INVALID_ADU or c == INVALID_ADU:
        return 0
    while at != stop:
        d = x_adu[at]
        middle = (9 * (b + c) - a - d + 8) >> 4
        if d == INVALID_ADU or middle < -MOST_ADU or middle > MOST_ADU:
            break
        out[2 * at] = <int16_t>b
        out[2 * at + stride] = <int16_t>middle
        at += stride
        a = b
        b = c
        c = d
    lead.x_adu[0] = <int16_t>a
    lead.x_adu[1] = <int16_t>b
    lead.x_adu[2] = <int16_t>c
    return n if at == stop else quotient(at, stride)


cdef inline int32_t on_cubic(
    const int16_t *weights_q14, int32_t a, int32_t b, int32_t c, int32_t d, int32_t *saturations
) noexcept nogil:
    """Between b and c.

    Overflow: differences are below 2^16, and the sizes of the weights add up to under 2^14.
    Error: half an adu, and 2^-15 of each difference from its weight.
    """
    cdef int32_t x
    if b == INVALID_ADU or c == INVALID_ADU:
        return INVALID_ADU
    x = weights_q14[1] * (c - b) + weights_q14[2] * ((c if d == INVALID_ADU else d) - b)
    if a != INVALID_ADU:
        x += weights_q14[0] * (a - b)
    x = b + shift_round(x, 14)
    return saturate(x, MOST_ADU, saturations) if x < -MOST_ADU or x > MOST_ADU else x


cdef int32_t interpolation_run(
    Interpolator *interpolator, Neighbours *neighbours, int32_t n_leads, const int16_t *frames, int32_t n_frames,
    int16_t *out, int32_t *saturations
) noexcept nogil:
    """Takes one or more interleaved frames, and returns how many samples of each lead it made: up to two for each.

    A frame is read before its samples are written, so `frames` may be the second half of the room at `out`.
    """
    cdef int32_t i, k, a, b, c, d, n_phases = interpolator.n_phases, phase = interpolator.phase, n_out = 0, taken = 0
    for i in range(n_leads):
        phase = interpolator.phase
        if n_phases == 2:
            taken = double_run(neighbours + i, frames + i, n_frames, n_leads, out + i)
        n_out = 2 * taken
        a = neighbours[i].x_adu[0]
        b = neighbours[i].x_adu[1]
        c = neighbours[i].x_adu[2]
        for k in range(taken, n_frames):
            d = frames[k * n_leads + i]
            if phase == 0:
                out[n_out * n_leads + i] = <int16_t>b
                n_out += 1
                phase = n_phases - 1
            out[n_out * n_leads + i] = <int16_t>on_cubic(interpolator.weights_q14[phase], a, b, c, d, saturations)
            n_out += 1
            phase -= 1
            a = b
            b = c
            c = d
        neighbours[i].x_adu[0] = <int16_t>a
        neighbours[i].x_adu[1] = <int16_t>b
        neighbours[i].x_adu[2] = <int16_t>c
    interpolator.phase = phase
    return n_out


cdef int32_t interpolation_skip(
    Interpolator *interpolator, Neighbours *neighbours, int32_t n_leads, const int16_t *frames, int32_t n_frames
) noexcept nogil:
    """Leaves the state and returns the count that `interpolation_run` would, but makes no sample."""
    cdef int32_t i, k, phase = interpolator.phase
    cdef int16_t *x_adu
    for i in range(n_leads):
        x_adu = neighbours[i].x_adu
        for k in range(3):
            x_adu[k] = x_adu[k + n_frames] if k + n_frames < 3 else frames[(k + n_frames - 3) * n_leads + i]
    if interpolator.n_phases == 2:
        return 2 * n_frames
    interpolator.phase = (phase - n_frames) & 3
    return n_frames + ((n_frames + 3 - phase) >> 2)

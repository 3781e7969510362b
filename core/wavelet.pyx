"""The quadratic-spline dyadic wavelet transform (Martinez 2004), in place and without rounding.

The filters' divisions are left out, so that scale k comes out as Wk * 8^(k-1) / 2, exactly.
Overflow: for |input| <= 2^17 (four int16 samples summed), |A4| <= 2^29 and |W5| <= 2^30.
"""
from libc.stdint cimport int32_t

from .arrays cimport address

import numpy as np

from .arrays import integers, within


cdef void smooth_phase(int32_t *p, const int32_t *stop, int32_t d) noexcept nogil:
    """Filters every d-th value. Three running sums of neighbours need one load and no product for each."""
    cdef int32_t older = p[2 * d]
    cdef int32_t sum1 = p[d] + older
    cdef int32_t sum2 = p[0] + p[d] + sum1
    cdef int32_t newest, ahead = 3 * d
    while True:  # two at a time, so that the sums swap roles instead of being copied
        newest = p[ahead]
        older += newest
        sum1 += older
        p[0] = sum2 + sum1
        p += d
        if p >= stop:
            return
        sum2 = p[ahead]
        newest += sum2
        older += newest
        p[0] = sum1 + older
        p += d
        if p >= stop:
            return
        sum1 = newest
        newest = older
        older = sum2
        sum2 = newest


cdef int32_t wavelet_smooth(int32_t *a, int32_t n, int32_t level) noexcept nogil:
    """Turns n values of A(level - 1) into A(level), with (1, 3, 3, 1). Returns how many are left."""
    cdef int32_t d = 1 << (level - 1)
    cdef int32_t phase
    n -= 3 * d
    for phase in range(d if d < n else n):
        smooth_phase(a + phase, a + n, d)
    return n


cdef int32_t wavelet_detail(int32_t *a, int32_t n, int32_t scale) noexcept nogil:
    """Turns n values of A(scale - 1) into W(scale). Returns how many are left."""
    cdef int32_t d = 1 << (scale - 1)
    cdef const int32_t *stop = a + n - d
    while a < stop:
        a[0] = a[d] - a[0]
        a += 1
    return n - d


cdef int32_t wavelet_scale(int32_t *a, int32_t n, int32_t scale) noexcept nogil:
    """Turns n >= 2^(scale + 1) - 2 samples into W(scale), scale = 1 to 5. Returns how many values are left.

    Value i is the smoothed slope at input position i + 2^scale - 1.5.
    """
    cdef int32_t level
    for level in range(1, scale):
        n = wavelet_smooth(a, n, level)
    return wavelet_detail(a, n, scale)


cdef int32_t wavelet_halve(int32_t *a, int32_t n) noexcept nogil:
    """Turns n >= 4 samples into every other value of A1. Returns how many there are.

    Scale k of the result is every other value of scale k + 1, for half the work.
    """
    cdef const int32_t *x = a + 2
    cdef const int32_t *stop = a + ((n - 2) >> 1)
    cdef int32_t first, second, carry = a[0] + 3 * a[1]
    while a < stop:
        first = x[0]
        second = x[1]
        x += 2
        a[0] = carry + 3 * first + second
        carry = first + 3 * second
        a += 1
    return (n - 2) >> 1


def transform(x, int scale):
    """Wk * 8^(k-1) / 2 at scale k, wherever the filter lies wholly inside `x`."""
    within(scale, "scale", 1, 5)
    work = integers(x, "x", np.int32, limit=1 << 17).copy()
    cdef int32_t n = within(len(work), "the length of x", (2 << scale) - 2, 1 << 30)
    cdef int32_t *a = <int32_t *>address(work)
    with nogil:
        n = wavelet_scale(a, n, scale)
    return work[:n]

"""The quadratic-spline dyadic wavelet transform (Martinez 2004), in place and without rounding.

The filters' divisions are left out, so that scale k comes out as Wk * 8^(k-1) / 2, exactly.
Overflow: for |input| <= 2^17 (four int16 samples summed), |A4| <= 2^29 and |W5| <= 2^30.
"""
from libc.stdint cimport int32_t

from .arrays cimport address

import numpy as np

from .arrays import integers, within


cdef int32_t wavelet_smooth(int32_t *a, int32_t n, int32_t level) noexcept nogil:
    """Turns n values of A(level - 1) into A(level), with (1, 3, 3, 1). Returns how many are left."""
    cdef int32_t d = 1 << (level - 1)
    cdef int32_t phase, newest, older, sum1, sum2, next1, next2
    cdef int32_t *p
    cdef int32_t *stop
    n -= 3 * d
    stop = a + n
    # Three running sums of neighbours make the filter with one load and no product.
    for phase in range(d if d < n else n):
        p = a + phase
        older = p[2 * d]
        sum1 = p[d] + older
        sum2 = p[0] + p[d] + sum1
        while p < stop:
            newest = p[3 * d]
            next1 = older + newest
            next2 = sum1 + next1
            p[0] = sum2 + next2
            older = newest
            sum1 = next1
            sum2 = next2
            p += d
    return n


cdef int32_t wavelet_detail(int32_t *a, int32_t n, int32_t scale) noexcept nogil:
    """Turns n values of A(scale - 1) into W(scale). Returns how many are left."""
    cdef int32_t d = 1 << (scale - 1)
    cdef int32_t i
    n -= d
    for i in range(n):
        a[i] = a[i + d] - a[i]
    return n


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
    cdef int32_t i
    n = (n - 2) >> 1
    for i in range(n):
        a[i] = a[2 * i] + 3 * (a[2 * i + 1] + a[2 * i + 2]) + a[2 * i + 3]
    return n


def transform(x, int scale):
    """Wk * 8^(k-1) / 2 at scale k, wherever the filter lies wholly inside `x`."""
    within(scale, "scale", 1, 5)
    work = integers(x, "x", np.int32, limit=1 << 17).copy()
    cdef int32_t n = within(len(work), "the length of x", (2 << scale) - 2, 1 << 30)
    cdef int32_t *a = <int32_t *>address(work)
    with nogil:
        n = wavelet_scale(a, n, scale)
    return work[:n]

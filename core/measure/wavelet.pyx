"""The quadratic-spline dyadic wavelet transform (Martinez 2004), in place and without rounding.

The filters' divisions are left out, so that scale k comes out as Wk * 8^(k-1) / 2, exactly.
Overflow: each level multiplies the range by 8, and the last difference by 2. So for ticks, which are at most 2^17,
|A4| <= 2^29 and |W5| <= 2^30. The same holds for scales 1 to 4 of halved ticks, which are at most 2^20.
"""
from libc.stdint cimport int32_t

from ..arrays cimport address
from ..plan cimport HAS_DETECTOR, HAS_FULL

import numpy as np

from ..arrays import integers, within


ctypedef struct LowPass:  # (1, 3, 3, 1) is three sums of neighbours in a row: one load and no product for each value
    int32_t last
    int32_t first_sum
    int32_t second_sum


cdef inline void low_pass_start(LowPass *past, int32_t oldest, int32_t middle, int32_t last) noexcept nogil:
    past.last = last
    past.first_sum = middle + last
    past.second_sum = oldest + middle + past.first_sum


cdef inline int32_t low_pass(LowPass *past, int32_t value) noexcept nogil:
    cdef int32_t first_sum = past.last + value
    cdef int32_t second_sum = past.first_sum + first_sum
    cdef int32_t third_sum = past.second_sum + second_sum
    past.last = value
    past.first_sum = first_sum
    past.second_sum = second_sum
    return third_sum


cdef void smooth_in_fours(int32_t *a, int32_t count) noexcept nogil:
    """Makes `count` values of A1, a multiple of 4. Fixed offsets keep the loop within a small processor's registers."""
    cdef const int32_t *stop = a + count
    cdef LowPass past
    low_pass_start(&past, a[0], a[1], a[2])
    while a < stop:
        a[0] = low_pass(&past, a[3])
        a[1] = low_pass(&past, a[4])
        a[2] = low_pass(&past, a[5])
        a[3] = low_pass(&past, a[6])
        a += 4


cdef void third_scale_phase(int32_t *a, int32_t count) noexcept nogil:
    """Turns every other value of A1 into `count` of W3, with the difference and the smoothing in one pass."""
    cdef const int32_t *stop = a + 2 * (count & ~3)
    cdef LowPass past
    low_pass_start(&past, a[4] - a[0], a[6] - a[2], a[8] - a[4])
    while a < stop:
        a[0] = low_pass(&past, a[10] - a[6])
        a[2] = low_pass(&past, a[12] - a[8])
        a[4] = low_pass(&past, a[14] - a[10])
        a[6] = low_pass(&past, a[16] - a[12])
        a += 8
    stop += 2 * (count & 3)
    while a < stop:
        a[0] = low_pass(&past, a[10] - a[6])
        a += 2


cdef int32_t wavelet_smooth(int32_t *a, int32_t n, int32_t level) noexcept nogil:
    """Turns n values of A(level - 1) into A(level), with (1, 3, 3, 1). Returns how many are left: 1 or more."""
    cdef int32_t i, first = 0, d = 1 << (level - 1)
    n -= 3 * d
    if (HAS_DETECTOR or HAS_FULL) and level == 1:  # spot checks smooth too seldom to earn its flash
        first = n & ~3
        smooth_in_fours(a, first)
    for i in range(first, n):
        a[i] += 3 * (a[i + d] + a[i + 2 * d]) + a[i + 3 * d]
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
    if scale == 3:  # the one that every beat needs, several times
        n = wavelet_smooth(a, n, 1) - 10
        third_scale_phase(a, (n + 1) >> 1)
        third_scale_phase(a + 1, n >> 1)
        return n
    for level in range(1, scale):
        n = wavelet_smooth(a, n, level)
    return wavelet_detail(a, n, scale)


cdef int32_t wavelet_halve(int32_t *a, int32_t n) noexcept nogil:
    """Turns n >= 4 samples into every other value of A1. Returns how many there are.

    Scale k of the result is every other value of scale k + 1, for half the work.
    """
    cdef int32_t first, second, count = (n - 2) >> 1, carry = a[0] + 3 * a[1]
    cdef const int32_t *x = a + 2
    cdef const int32_t *stop = a + (count & ~1)
    while a < stop:
        first = x[0]
        second = x[1]
        a[0] = carry + 3 * first + second
        carry = first + 3 * second
        first = x[2]
        second = x[3]
        a[1] = carry + 3 * first + second
        carry = first + 3 * second
        x += 4
        a += 2
    if count & 1:
        a[0] = carry + 3 * x[0] + x[1]
    return count


def transform(x, int scale):
    """Wk * 8^(k-1) / 2 at scale k, wherever the filter lies wholly inside `x`."""
    within(scale, "scale", 1, 5)
    work = integers(x, "x", np.int32, limit=1 << 17).copy()
    cdef int32_t n = within(len(work), "the length of x", (2 << scale) - 2, 1 << 30)
    cdef int32_t *a = <int32_t *>address(work)
    with nogil:
        n = wavelet_scale(a, n, scale)
    return work[:n]


def halve(x):
    """Every other value of A1 * 8."""
    work = integers(x, "x", np.int32, limit=1 << 17).copy()
    cdef int32_t n = wavelet_halve(<int32_t *>address(work), within(len(work), "the length of x", 4, 1 << 30))
    return work[:n]

"""Clearing, rounding division, saturation and the median."""
from libc.stdint cimport int16_t, int32_t, int64_t


cdef void clear(void *memory, int32_t n_bytes) noexcept nogil:
    cdef int32_t i
    for i in range(n_bytes):
        (<char *>memory)[i] = 0


cdef int32_t divide(int32_t num, int32_t den) noexcept nogil:
    """num / den to the nearest integer, halves away from zero. Needs den > 0 and |num| + den / 2 < 2^31."""
    # C division truncates toward zero, so the offset follows the sign.
    if num < 0:
        return (num - (den >> 1)) // den
    return (num + (den >> 1)) // den


cdef int64_t divide_wide(int64_t num, int64_t den) noexcept nogil:
    """As `divide`, in 64 bits. Small operands take the 32-bit division, which is many times cheaper."""
    if -0x40000000 < num and num < 0x40000000 and den < 0x40000000:
        return divide(<int32_t>num, <int32_t>den)
    if num < 0:
        return (num - (den >> 1)) // den
    return (num + (den >> 1)) // den


cdef int32_t saturate(int64_t value, int32_t limit, int32_t *saturations) noexcept nogil:
    """value, held to +-limit. Each time that it had to be held is counted; the count itself stops at 2^31 - 1."""
    if -limit <= value and value <= limit:
        return <int32_t>value
    if saturations[0] < 0x7FFFFFFF:
        saturations[0] += 1
    return limit if value > 0 else -limit


cdef int32_t median_of_seven(const int16_t *values) noexcept nogil:
    """The largest of the four least: they are kept in order while the rest pass by."""
    cdef int32_t i, x, first = values[0], second = 32767, third = 32767, fourth = 32767
    for i in range(1, 7):
        x = values[i]
        if x < second:
            fourth = third
            third = second
            second = max32(x, first)
            first = min32(x, first)
        elif x < fourth:
            fourth = max32(x, third)
            third = min32(x, third)
    return fourth


cdef int32_t median_twice(int32_t *values, int32_t n) noexcept nogil:
    """Twice the median of n >= 1 values below 2^30 in size, which keeps it exact. Reorders them.

    Hoare's selection: about 3 n comparisons, and never more than n^2.
    """
    cdef int32_t low = 0, high = n - 1, middle = n >> 1
    cdef int32_t i, j, pivot, held
    while low < high:
        pivot = values[middle]
        i = low
        j = high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                held = values[i]
                values[i] = values[j]
                values[j] = held
                i += 1
                j -= 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    if n & 1:
        return 2 * values[middle]
    held = values[0]
    for i in range(1, middle):
        held = max32(held, values[i])
    return held + values[middle]

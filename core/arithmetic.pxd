# Integer helpers for all stages. Right shifts of negative values are taken to be arithmetic.
from libc.stdint cimport int32_t, int64_t


cdef inline int32_t abs32(int32_t a) noexcept nogil:
    return -a if a < 0 else a


cdef inline int32_t min32(int32_t a, int32_t b) noexcept nogil:
    return a if a < b else b


cdef inline int32_t max32(int32_t a, int32_t b) noexcept nogil:
    return a if a > b else b


cdef inline int32_t clamp32(int32_t a, int32_t least, int32_t most) noexcept nogil:
    return min32(max32(a, least), most)


cdef inline int32_t part(int32_t value, int32_t share_q8) noexcept nogil:
    """floor(value * share_q8 / 256) for 0 <= value <= 2^30 and share_q8 < 512, without a wide product."""
    return (value >> 8) * share_q8 + (((value & 255) * share_q8) >> 8)


cdef int32_t divide(int32_t num, int32_t den) noexcept nogil
cdef int64_t divide_wide(int64_t num, int64_t den) noexcept nogil
cdef int32_t saturate(int64_t value, int32_t limit, int32_t *saturations) noexcept nogil
cdef int32_t median_twice(int32_t *values, int32_t n) noexcept nogil

from libc.stdint cimport int32_t


cdef int32_t wavelet_smooth(int32_t *a, int32_t n, int32_t level) noexcept nogil
cdef int32_t wavelet_detail(int32_t *a, int32_t n, int32_t scale) noexcept nogil
cdef int32_t wavelet_scale(int32_t *a, int32_t n, int32_t scale) noexcept nogil
cdef int32_t wavelet_halve(int32_t *a, int32_t n) noexcept nogil

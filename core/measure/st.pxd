from libc.stdint cimport int32_t

from ..kernel cimport Beat


cdef enum:
    ST_TICKS = 15  # from the J point to where ST is read: 60 ms, and 58.6 ms at 256 Hz
    ST_LEAST_TICKS = 19  # how many ticks that takes
    ST_MOST_TICKS = 64
    MOST_INDEX_Q12 = 32767

ctypedef struct StLevels:
    int32_t height_adu_q4
    int32_t index_q12  # ABSENT if the QR amplitude is 0

ctypedef struct IndexState:  # what the index's feature is given besides its beat
    int32_t qr_adu_q4
    int32_t *ticks  # room for ST_MOST_TICKS
    int32_t *saturations


cdef void st_feature(const Beat *beat, void *state, int32_t *values) noexcept nogil
cdef int32_t st_tick(int32_t rr) noexcept nogil
cdef int32_t st_level_q4(const int32_t *x, int32_t tick_shift, int32_t level_adu_q4) noexcept nogil
cdef void st_measure(
    const int32_t *x, int32_t t_on, int32_t tick_shift, int32_t level_adu_q4, int32_t tilt_adu_q12, int32_t qr_adu_q4,
    StLevels *levels, int32_t *saturations
) noexcept nogil

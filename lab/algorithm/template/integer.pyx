"""The same in integers. ischemon turns this file into plain C, so // truncates toward zero as it does there."""
from libc.stdint cimport int32_t, int64_t

from ischemon.core.kernel cimport Beat, height_adu_q4


# To remember something between beats, define `ctypedef struct FeatureState` and take a pointer to it as `state`.
cdef void feature(const Beat *beat, void *state, int32_t *values) noexcept nogil:
    """Overflow: a height is at most 2^20, and the window has fewer than 2^9 samples."""
    cdef int32_t i, height_q4, total_q4 = 0
    cdef int64_t area_q20
    for i in range(beat.qrs_on, beat.qrs_end + 1):
        height_q4 = height_adu_q4(beat, i)
        total_q4 += height_q4 if height_q4 > 0 else -height_q4
    area_q20 = <int64_t>total_q4 * beat.uv_per_adu_q16 // beat.fs_hz
    values[0] = <int32_t>((area_q20 + (1 << 15)) >> 16)

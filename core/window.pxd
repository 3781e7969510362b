from libc.stdint cimport int16_t, int32_t

from .interface cimport BeatEvent
from .state cimport State


cdef int32_t window_copy(
    const State *state, const BeatEvent *event, int32_t first, int32_t n, int16_t *x_adu, int32_t *line_adu_q4
) noexcept nogil

from libc.stdint cimport int16_t, int32_t

from .interface cimport Sink
from .state cimport State


cdef int32_t spot_take_frames(
    State *state, const int16_t *frames, int32_t n_frames, Sink sink, void *context
) noexcept nogil

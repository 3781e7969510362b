from libc.stdint cimport int16_t, int32_t

from .arithmetic cimport min32
from .history cimport history_store
from .interface cimport Sink
from .state cimport State


cdef void spot_step(State *state, Sink sink, void *context) noexcept nogil


cdef inline int32_t spot_take_frames(
    State *state, const int16_t *frames, int32_t n_frames, Sink sink, void *context
) noexcept nogil:
    """Returns how many of the frames it has taken. It stops where work is due, so the ring can be short."""
    n_frames = min32(n_frames, <int32_t>(state.markers.due - state.history.now))
    if state.markers.is_listening:
        history_store(&state.history, frames, n_frames)
    state.history.written += n_frames
    state.history.now = state.history.written
    if state.history.now == state.markers.due:
        spot_step(state, sink, context)
    return n_frames

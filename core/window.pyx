"""The samples around the beat that is being reported, and the isoelectric line under them."""
from libc.stdint cimport int16_t, int32_t, uint32_t

from .arithmetic cimport clamp32, min32
from .measure.baseline cimport Spline, baseline_at_q4
from .history cimport History, history_age, history_depth, history_samples
from .interface cimport ERROR_RANGE, BeatEvent
from .state cimport State


cdef int32_t window_copy(
    const State *state, const BeatEvent *event, int32_t first, int32_t n, int16_t *x_adu, int32_t *line_adu_q4
) noexcept nogil:
    """As `monitor_window`. The beat's spline is in the scratch. The line is held to the range of the samples."""
    cdef const History *history = &state.history
    cdef int32_t k, tick, shift = history.tick_shift, half = (1 << shift) >> 1
    cdef uint32_t start = state.waiting.sample + half + first
    cdef int32_t held = min32(history_depth(history), history_age(history, history.began))
    held = min32(held, history_age(history, history.leads[event.lead].gap_at))
    if n < 1 or <int32_t>(history.now - start) > held * (1 << shift) or <int32_t>(history.now - start) < n:
        return ERROR_RANGE
    if state.has_ended and <int32_t>(state.ended - start) < n:
        return ERROR_RANGE
    history_samples(history, event.lead, start, n, x_adu)
    for k in range(2):
        tick = (half + first + k * (n - 1) - event.knot) >> shift
        line_adu_q4[k] = clamp32(baseline_at_q4(<const Spline *>state.scratch, tick), -(1 << 19), 1 << 19)
    return 0

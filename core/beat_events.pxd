from libc.stdint cimport int32_t, uint32_t

from .interface cimport BEAT_NORMAL, BEAT_PACED, BeatEvent, Sink
from .plan cimport HAS_COMBINED
from .state cimport Lead, State
from .sense.template cimport Classification


cdef inline bint may_rest(const State *state, int32_t lead) noexcept nogil:
    return HAS_COMBINED and state.plan.may_rest and state.lead_configs[lead].st_valid


cdef inline bint is_watched(const State *state, const Classification *beat) noexcept nogil:
    """The combined rule watches whichever rhythm prevails, paced or not. The papers leave paced beats out."""
    cdef int32_t watched = BEAT_PACED if state.rhythm.paced and state.plan.watches_paced else BEAT_NORMAL
    return beat.matches and beat.kind == watched


cdef int32_t beat_events_ticks_left(const State *state) noexcept nogil
cdef void beat_events_feed_series(State *state, const Lead *lead, const BeatEvent *event) noexcept nogil
cdef void beat_events_measure_qrs(State *state, int32_t i, uint32_t sample) noexcept nogil
cdef void beat_events_measure_early(State *state) noexcept nogil
cdef void beat_events_report(State *state, int32_t rr, int32_t next_matches, Sink sink, void *context) noexcept nogil

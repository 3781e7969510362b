"""Episodes: each has a start, an end, and a reason for its end."""
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from ..arithmetic cimport divide_wide, max32, min32
from ..interface cimport (
    ENDING_NONE, ENDING_PERSISTENT, ENDING_RECOVERED, ENDING_SUPERSEDED, EVENT_ALARM, AlarmEvent, Sink,
)


cdef void episodes_offer(
    Episode *episode, int32_t lead, int32_t feature, int32_t kind, int32_t statistic_q8, int32_t threshold_q8
) noexcept nogil:
    """Puts evidence forward. The one that clears its threshold by the largest factor is named in the alarm."""
    cdef int64_t margin_q8 = divide_wide(<int64_t>statistic_q8 * 256, max32(threshold_q8, 1))
    if margin_q8 > episode.best_margin_q8:
        episode.best_margin_q8 = <int32_t>margin_q8 if margin_q8 < 1 << 30 else 1 << 30
        episode.best.lead = <int16_t>lead
        episode.best.feature = <uint8_t>feature
        episode.best.kind = <uint8_t>kind
        episode.best.statistic_q8 = statistic_q8
        episode.best.threshold_q8 = threshold_q8


cdef void episodes_announce(
    const Episode *episode, int32_t detector, int32_t ending, uint32_t sample, Sink sink, void *context
) noexcept nogil:
    """Sends the closing event, or with ENDING_NONE the opening one."""
    cdef AlarmEvent event
    event.sample = sample
    event.active = ending == ENDING_NONE
    event.detector = detector
    event.lead = episode.opening.lead
    event.feature = episode.opening.feature
    event.evidence = episode.opening.kind
    event.statistic_q8 = episode.opening.statistic_q8
    event.threshold_q8 = episode.opening.threshold_q8
    event.ending = ending
    event.rate_related = episode.is_rate_related
    sink(context, EVENT_ALARM, &event)


cdef void episodes_decide(
    Episode *episode, int32_t detector, int32_t clear_s, bint rate_has_risen, uint32_t sample, Sink sink, void *context
) noexcept nogil:
    """Closes and opens an episode, once every lead of this second has had its say and some lead has been watched."""
    cdef int32_t ending = ENDING_NONE
    if episode.is_open:
        episode.back_s = <int16_t>(0 if episode.displaced else episode.back_s + 1)
        episode.quiet_s = <uint8_t>(0 if episode.changing else min32(episode.quiet_s + 1, QUIET_S))
        if episode.best_margin_q8:
            ending = ENDING_SUPERSEDED
        elif episode.back_s >= clear_s:
            ending = ENDING_PERSISTENT if episode.has_persisted else ENDING_RECOVERED
    if ending != ENDING_NONE:
        episode.is_open = 0
        episodes_announce(episode, detector, ending, sample, sink, context)
    if episode.best_margin_q8:
        episode.opening = episode.best
        episode.is_open = 1
        episode.is_rate_related = <uint8_t>rate_has_risen
        episode.has_persisted = episode.quiet_s = 0
        episode.peak_q8 = episode.best_margin_q8 = 0
        episode.back_s = 0
        episodes_announce(episode, detector, ENDING_NONE, sample, sink, context)

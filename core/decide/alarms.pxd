# All that the rest of the core knows of the decision: beats and seconds go in, and events come out.
from libc.stdint cimport int16_t, int32_t, uint32_t

from .combined cimport Heart, Watcher
from .episodes cimport Episode
from ..interface cimport Config, LeadConfig, SecondEvent, Sink
from ..plan cimport MOST_EPISODES
from .series cimport Series, Track


ctypedef struct Alarms:  # the arrays have members for each lead
    const Config *config
    const LeadConfig *lead_configs
    Series *series
    Track *tracks
    int16_t *stores
    Watcher *watchers  # NULL under a published rule
    int32_t *scratch
    int32_t *saturations
    int32_t any_cut_short
    int32_t needed_s  # of series, before the rule can alarm
    Heart heart
    Episode episodes[MOST_EPISODES]


cdef int32_t alarms_words(const Config *config) noexcept nogil
cdef int32_t alarms_lay_out(Alarms *alarms, char *memory, const Config *config) noexcept nogil
cdef void alarms_start(Alarms *alarms) noexcept nogil
cdef void alarms_close_cut_short(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil
cdef bint alarms_take_beat(
    Alarms *alarms, int32_t lead, const int32_t *values, const int32_t *qrs_measures, int32_t paced
) noexcept nogil
cdef int32_t alarms_close_second(Alarms *alarms, SecondEvent *second) noexcept nogil
cdef void alarms_watch(Alarms *alarms, int32_t qrs_uv, SecondEvent *second, Sink sink, void *context) noexcept nogil
cdef bint alarms_is_calm(const Alarms *alarms, const SecondEvent *second) noexcept nogil
cdef void alarms_decide(Alarms *alarms, int32_t rr_q4, uint32_t sample, Sink sink, void *context) noexcept nogil

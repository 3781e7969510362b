from libc.stdint cimport int16_t, int32_t, uint32_t

from .combined cimport CombinedLead
from .episodes cimport Episode
from ..interface cimport N_DETECTORS, Config, LeadConfig, SecondEvent, Sink
from .rate cimport Rate
from .series cimport Series, Track
from .shifts cimport QrsTrend, Shift


ctypedef struct Alarms:  # the arrays have one member for each lead
    const Config *config
    const LeadConfig *lead_configs
    Series *series
    Track *tracks
    int16_t *stores
    CombinedLead *combined  # these two only under RULE_COMBINED
    QrsTrend *trends
    int32_t *scratch
    int32_t *saturations
    int32_t to_search_s  # until displaced leads are next searched for a shift
    int32_t undo_s  # for how much longer the last shift may be undone
    Shift shift  # the last
    int32_t any_cut_short
    Rate rate
    Episode episodes[N_DETECTORS]


cdef int32_t alarms_words(const Config *config) noexcept nogil
cdef void alarms_start(Alarms *alarms) noexcept nogil
cdef void alarms_close_cut_short(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil
cdef int32_t alarms_close_second(Alarms *alarms, SecondEvent *second) noexcept nogil
cdef void alarms_watch(Alarms *alarms, int32_t qrs_uv, SecondEvent *second, Sink sink, void *context) noexcept nogil
cdef void alarms_decide(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil

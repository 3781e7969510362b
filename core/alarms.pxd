from libc.stdint cimport int32_t, uint32_t

from .interface cimport N_DETECTORS, AlarmEvent, Config, LeadConfig, SecondEvent, Sink
from .series cimport Series


ctypedef struct LeadAlarm:
    int32_t sustained_s  # how long the displacement has lasted, signed by its direction
    int32_t armed_s  # for how long a step in ST still counts, signed by the direction of the last displacement

ctypedef struct Episode:  # of one detector
    AlarmEvent opening  # `active` says whether it is open
    int32_t peak  # largest displacement of the series that opened it
    int32_t clear_s  # how long all has been back
    int32_t watched  # in this second: 1 if a lead of this detector was monitoring
    int32_t displaced  # in this second: 1 if one was still displaced
    AlarmEvent best  # in this second: the strongest evidence
    int32_t best_margin_q8  # its statistic over its threshold, or 0

ctypedef struct Alarms:
    Episode episodes[N_DETECTORS]
    int32_t rr_q16  # the interval that goes with the baseline, in ticks
    int32_t rr_seconds  # in that mean, up to baseline_s
    int32_t allowance_q16  # by which a change of rate raises the least ST displacement, as a multiple of it


cdef void alarms_follow_rate(Alarms *alarms, const Config *config, int32_t rr_q4) noexcept nogil
cdef void alarms_watch(
    Alarms *alarms, LeadAlarm *lead, Series *series, const Config *config, const LeadConfig *lead_config,
    int32_t qrs_uv, SecondEvent *second, int32_t *scratch, int32_t *saturations
) noexcept nogil
cdef void alarms_decide(Alarms *alarms, const Config *config, uint32_t sample, Sink sink, void *context) noexcept nogil

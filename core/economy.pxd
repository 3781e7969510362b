from libc.stdint cimport int16_t, int32_t

from .interface cimport Config, LeadConfig, SecondEvent
from .plan cimport Plan


cdef enum:  # how much of a beat is delineated and measured
    WORK_NONE = 0  # only its knots, which the beats on either side need
    WORK_QRS = 1  # the QRS, and what the rule reads
    WORK_WAVES = 2  # P and T too

ctypedef struct Attention:
    int32_t hold_s  # for how much longer it stays full
    int16_t needs_waves  # 1 if a lead's knot lies before P
    int16_t always_waves  # 1 if the plan needs P and T of every beat
    int32_t n_refreshing  # beats that are still to have their P and T found
    int32_t since_refresh_s
    int32_t since_measured  # ticks, up to the next beat if that comes after the same interval as the last


cdef inline bint economy_is_attentive(const Attention *attention, const Config *config) noexcept nogil:
    return attention.hold_s > 0 or not config.economy


cdef void economy_start(
    Attention *attention, const Plan *plan, const Config *config, const LeadConfig *lead_configs
) noexcept nogil
cdef bint economy_is_due(const Attention *attention, const Config *config) noexcept nogil
cdef int32_t economy_plan_beat(
    Attention *attention, const Config *config, int32_t is_plain, int32_t rr, int32_t work_before
) noexcept nogil
cdef bint economy_wants_beat(Attention *attention, int32_t was_wanted, int32_t was_usable, int32_t rr) noexcept nogil
cdef bint economy_spot_is_calm(const SecondEvent *second) noexcept nogil
cdef void economy_alert(Attention *attention) noexcept nogil
cdef void economy_close_second(Attention *attention, int32_t is_calm) noexcept nogil

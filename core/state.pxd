# All that a monitor keeps, at the start of the caller's memory. The arrays that it points to follow it there.
from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from .decide.alarms cimport Alarms
from .sense.beats cimport BeatDetector
from .economy cimport Attention
from .measure.held cimport HeldQrs
from .history cimport History
from .interface cimport Config, LeadConfig
from .sense.markers cimport Markers
from .measure.measurements cimport LeadMeasurements
from .measure.multilead cimport Delineator
from .sense.outline cimport Outlines
from .plan cimport Plan
from .decide.shifts cimport N_QRS_MEASURES
from .sense.front cimport Front
from .sense.status cimport LeadStatus, Rhythm
from .sense.template cimport Templates, Classification


ctypedef struct Lead:
    int32_t knot_before_adu_q4  # the knot before the waiting beat's
    int32_t span_before  # ticks between the two, or 0 if it is of no use
    int32_t st60_uv_q4  # of the waiting beat, once it has been measured; or ABSENT
    int32_t st_uv_q4  # its level for the series; ABSENT if it is not usable
    int16_t qrs_measures[N_QRS_MEASURES]
    uint8_t clean  # 1 if it is like the template in this lead
    uint8_t has_knot  # 0 if its knot had left the history when the beat was found
    uint8_t has_next_knot  # the same for the beat after it
    LeadStatus status
    LeadMeasurements measure

ctypedef struct LeadSpots:
    HeldQrs held[2]  # sensed, and paced

ctypedef struct State:  # what is used most comes first: a Cortex-M0 reaches 124 bytes in one instruction
    Markers markers
    History history
    int32_t to_second  # samples
    Rhythm rhythm
    int32_t is_waiting
    Classification waiting  # the beat that has yet to be reported: its T wave and baseline need the next
    int32_t waiting_work  # WORK_*
    LeadConfig *lead_configs
    Lead *leads
    int32_t *scratch  # shared by all stages and leads
    Attention attention
    Outlines outlines
    LeadSpots *spots
    int32_t turn  # counts spot checks round, to say which lead one delineates
    uint32_t origin  # the caller's clock, less the history's
    uint32_t n_beats
    int32_t has_ended
    uint32_t ended  # the first sample that did not come
    int32_t saturations
    Front *front  # only if `front_is_used`
    Plan plan
    Config config
    BeatDetector detector
    Templates templates
    Delineator delineator
    Alarms alarms

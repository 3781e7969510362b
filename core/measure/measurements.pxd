from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t

from .baseline cimport Spline
from ..history cimport History
from ..interface cimport BeatEvent, Config, LeadConfig
from .multilead cimport Marks
from ..plan cimport Plan
from .slopes cimport Amplitudes, Landmark


cdef enum:
    REFERENCE_BEATS = 8  # usable beats that fix a lead's polarity and the scale of its angles

cdef enum:  # how much of a beat is measured; what is left out stays as the caller set it in the event
    DETAIL_ST = 0  # the `Reading`, and ST at J + 60 ms
    DETAIL_ANGLES = 1  # also Q, R and S, the slopes and the angles
    DETAIL_FULL = 2  # also the ST height and the index; and, unless `economy` is set, the normalised slopes

cdef enum:  # pacing changes the QRS, so a lead keeps two references
    REFERENCE_INTRINSIC = 0
    REFERENCE_PACED = 1

ctypedef struct QrsReference:  # what a lead's first usable beats of one kind were like
    uint8_t n_beats  # up to REFERENCE_BEATS
    int8_t polarity
    Landmark landmark  # of the next such beat
    int32_t total_uv  # sums over those beats: of the amplitude, and of `slopes_balance`
    int32_t balance_uv
    int32_t qrs_uv  # their mean amplitude, peak to peak

ctypedef struct Reading:  # what the alarm needs of a beat besides its event; the same at any detail
    int32_t st_uv_q4  # the level for the series
    int32_t qrs_uv  # the QRS amplitude, peak to peak

ctypedef struct LeadMeasurements:
    int16_t n_stores  # 1, or 0 if slopes are not normalised
    int16_t reads_ahead  # the plan's
    Amplitudes *amplitudes
    int32_t uv_ms_per_adu_q20  # turns a slope in adu for each sample into uV/ms
    int32_t in_use  # the reference of the last usable beat, to which `amplitudes` belong
    QrsReference references[2]


cdef int32_t measure_bytes(const Config *config) noexcept nogil
cdef void measure_init(
    LeadMeasurements *lead, void *store, const Config *config, const Plan *plan, const LeadConfig *lead_config
) noexcept nogil
cdef void measure_forget(LeadMeasurements *lead) noexcept nogil
cdef int32_t measure_rise_uv_q4(
    const Spline *spline, const Marks *marks, int32_t after_j, int32_t uv_per_adu_q16, int32_t *saturations
) noexcept nogil
cdef int32_t measure_spot(
    LeadMeasurements *lead, const History *history, const LeadConfig *lead_config, int32_t fs_hz, int32_t qrs_uv,
    BeatEvent *event, int32_t *scratch, int32_t *saturations
) noexcept nogil
cdef void measure_beat(
    LeadMeasurements *lead, const History *history, const Config *config, const LeadConfig *lead_config,
    const Marks *marks, const Spline *spline, int32_t detail, BeatEvent *event, Reading *reading, int32_t *scratch,
    int32_t *saturations
) noexcept nogil

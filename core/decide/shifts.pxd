from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from ..arithmetic cimport clamp32, max32, min32
from ..history cimport History


cdef enum:  # tuned: on drawn shifts over Holter records; a point is two seconds
    SIDE_POINTS = 5  # a level is the median of so many points, which span a few breaths
    GAP_POINTS = 3  # two levels lie this far apart, so that turning over fits between their middles

cdef enum:
    TREND_POINTS = 13  # two sides and the gap; one more than a multiple of 3

cdef enum:  # the rows of a trend
    QRS_AMPLITUDE = 0  # peak to peak: posture and gain change it
    QRS_TERMINAL = 1  # the mean of its end above the start of the ST segment: a block of conduction changes it
    N_QRS_MEASURES = 2
    TREND_ST = 2
    TREND_ROWS = 3

ctypedef struct BeatTrend:  # of one lead: the QRS measures in units of 2 uV, and ST in uV
    uint8_t n_taken  # beats of the next point
    uint8_t seen_s  # of unbroken signal of one rhythm, up to what the points span
    int16_t points[TREND_ROWS][TREND_POINTS]  # newest first
    int32_t totals[TREND_ROWS]

ctypedef struct Shift:  # a sudden step of ST that came with one of the QRS, while it is on trial
    uint8_t age_s  # 0 if there is none
    uint8_t doubted_s  # for how long it has failed to explain the displacement
    uint8_t is_abrupt  # 1 if ST was hardly seen between its two levels
    uint8_t cause  # CAUSE_*
    uint8_t lead  # this field and the next three tell of the QRS measure that changed most
    uint8_t measure
    int16_t before
    int16_t after
    int16_t qrs_change_q12  # as a fraction of the amplitude
    int16_t step_uv
    int16_t from_uv  # ST before that step


cdef inline int32_t toward(int32_t value, int32_t end) noexcept nogil:
    """`value`, held between 0 and `end`."""
    return clamp32(value, min32(end, 0), max32(end, 0))


cdef void shifts_measure_qrs(
    const History *history, int32_t lead, uint32_t sample, int32_t uv_per_adu_q16, int32_t *measures, int32_t *scratch
) noexcept nogil
cdef void shifts_add_beat(BeatTrend *trend, const int32_t *measures, int32_t st_uv) noexcept nogil
cdef void shifts_close_point(BeatTrend *trend) noexcept nogil
cdef void shifts_look(
    Shift *shift, const BeatTrend *trends, int32_t n_leads, int32_t lead, int32_t away_q8, int32_t least_q8
) noexcept nogil
cdef int32_t shifts_remainder_uv(const Shift *shift, const BeatTrend *trend) noexcept nogil
cdef bint shifts_explain(
    const Shift *shift, const BeatTrend *trends, int32_t away_q8, int32_t least_q8, int32_t scale
) noexcept nogil

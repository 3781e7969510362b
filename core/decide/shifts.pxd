from libc.stdint cimport int16_t, int32_t, uint32_t

from ..history cimport History
from .series cimport Series


cdef enum:
    QRS_POINTS = 32  # of two seconds each
    SHIFT_WORDS = 140  # of scratch: the GLRT's need for the longest transition around a step

cdef enum:  # the two measures of a QRS
    QRS_AMPLITUDE = 0  # peak to peak: posture and gain change it
    QRS_TERMINAL = 1  # the mean of its end above the start of the ST segment: a block of conduction changes it
    N_QRS_MEASURES = 2

ctypedef struct QrsTrend:  # of one lead, in units of 2 uV
    int32_t totals[N_QRS_MEASURES]  # of the beats of this point
    int32_t n_beats
    int32_t seconds  # a count that wraps around with the rings
    int32_t known_s  # since the start or the last shift, up to the length of the rings
    int16_t points[N_QRS_MEASURES][QRS_POINTS]  # rings

ctypedef struct Shift:
    int32_t age_s  # of the step
    int32_t half_width_s  # of its transition
    int32_t qrs_change_q12
    int32_t misfit_q8  # what a sudden step leaves unexplained, over what a gradual rise does; 0 if that was not asked
    int32_t cause  # CAUSE_*
    # The measure that changed most.
    int32_t lead
    int32_t measure
    int32_t before
    int32_t after


cdef void shifts_measure_qrs(
    const History *history, int32_t lead, uint32_t sample, int32_t uv_per_adu_q16, int32_t *measures, int32_t *scratch
) noexcept nogil
cdef void shifts_add_beat(QrsTrend *trend, const int32_t *measures) noexcept nogil
cdef void shifts_close_second(QrsTrend *trend) noexcept nogil
cdef int32_t shifts_step_uv(const Series *series, const Shift *shift, int32_t *scratch) noexcept nogil
cdef int32_t shifts_undone_q8(const QrsTrend *trend, const Shift *shift, int32_t *scratch) noexcept nogil
cdef bint shifts_find(
    const Series *series, const QrsTrend *trends, int32_t n_leads, int32_t lead, int32_t displacement_uv_q8,
    int32_t least_age_s, Shift *shift, int32_t *scratch, int32_t *saturations
) noexcept nogil

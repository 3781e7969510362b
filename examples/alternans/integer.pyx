"""The modified moving average and its rule, in integers."""
from libc.stdint cimport int32_t, int64_t

from ischemon.core.kernel cimport Beat, Second, Verdict, height_adu_q4


cdef enum:
    POINTS = 40
    MOST_UPDATE_UV_Q4 = 512
    SETTLING_BEATS = 8
    MEAN_S = 15
    OPENS_UV = 60
    HOLDS_UV = 40

ctypedef struct FeatureState:  # by parity; all is 0 at the start
    int32_t averages_uv_q4[2][POINTS]
    int32_t counts[2]


cdef void feature(const Beat *beat, FeatureState *state, int32_t *values) noexcept nogil:
    """Overflow: a height is at most 2^20 and a gain 2^24, so a point and an average are at most 2^28."""
    cdef int32_t i, point_uv_q4, update_uv_q4, apart_uv_q4, most_uv_q4 = 0
    cdef int32_t stride = beat.n // POINTS, parity = beat.number & 1
    cdef int32_t *average_uv_q4 = state.averages_uv_q4[parity]
    for i in range(POINTS):
        point_uv_q4 = <int32_t>((<int64_t>height_adu_q4(beat, i * stride) * beat.uv_per_adu_q16 + 32768) >> 16)
        update_uv_q4 = point_uv_q4
        if state.counts[parity] > 0:
            update_uv_q4 = (point_uv_q4 - average_uv_q4[i] + 4) >> 3
            update_uv_q4 = min(max(update_uv_q4, -MOST_UPDATE_UV_Q4), MOST_UPDATE_UV_Q4)
        average_uv_q4[i] += update_uv_q4
        apart_uv_q4 = state.averages_uv_q4[0][i] - state.averages_uv_q4[1][i]
        most_uv_q4 = max(most_uv_q4, apart_uv_q4, -apart_uv_q4)
    if state.counts[parity] < SETTLING_BEATS:
        state.counts[parity] += 1
    if state.counts[0] == SETTLING_BEATS and state.counts[1] == SETTLING_BEATS:
        values[0] = (most_uv_q4 + 2) >> 2


cdef int32_t rule(const Second *second, void *state, Verdict *verdict) noexcept nogil:
    """The series is in quarters of a uV, and the verdict in uV times 256."""
    cdef int32_t i, total = 0, n = min(second.series[0].n, MEAN_S)
    for i in range(second.series[0].n - n, second.series[0].n):
        total += second.series[0].x[i]
    verdict.statistic_q8 = total * 64 // n
    verdict.threshold_q8 = 256 * (HOLDS_UV if second.is_open else OPENS_UV)
    return verdict.statistic_q8 > verdict.threshold_q8

"""Tells a shift from ischemia: ST steps within seconds, the QRS of some lead steps with it, and then both stay.

Overflow: all points are int16, and no sum has more than 255 of them.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from ..arithmetic cimport abs32, clamp32, divide, fraction, max32, min32, multiply_wide, sign32
from ..history cimport History, history_after, history_ticks
from ..interface cimport CAUSE_CONDUCTION, CAUSE_GAIN, CAUSE_POSTURE


cdef enum:  # tuned: by hand; the places are fixed from the fiducial point, since ischemia moves the J point
    QRS_HALF_TICKS = 15  # the amplitude is taken this far to either side
    TERMINAL_FROM_TICKS = 5  # where the end of the QRS begins
    TERMINAL_TO_TICKS = 17  # where it ends
    ST_FROM_TICKS = 22  # where the level that it is measured from begins
    ST_TO_TICKS = 26  # where that ends

cdef enum:  # tuned: on drawn shifts and occlusions over Holter records
    MOST_SHIFT_UV = 290  # a larger displacement is no shift, unless its step was abrupt
    MOST_ABRUPT_UV = 500  # a larger one never is
    ABRUPT_Q8 = 200  # a step is abrupt if the points around its gap lie, in sum, within this fraction of it of a level
    LEAST_STEP_Q8 = 176  # a step below this fraction of the least displacement is noise, or part of a slow rise
    QRS_SCATTERS = 3  # a change of the QRS counts by what exceeds this many of its mean deviations
    GROWTH_Q8 = 288  # ST may settle at this multiple of its step, as the step's ends lie outside the gap
    WANDER_Q8 = 128  # it may also wander by this fraction of the least displacement


cdef void shifts_measure_qrs(
    const History *history, int32_t lead, uint32_t sample, int32_t uv_per_adu_q16, int32_t *measures, int32_t *scratch
) noexcept nogil:
    """Both measures of the beat at `sample`, in units of 2 uV, held to int16. Error: one unit."""
    cdef int32_t i, highest, lowest, terminal = 0, st = 0
    cdef int32_t n_terminal = TERMINAL_TO_TICKS - TERMINAL_FROM_TICKS + 1, n_st = ST_TO_TICKS - ST_FROM_TICKS + 1
    cdef const int32_t *x = scratch + QRS_HALF_TICKS
    cdef int64_t value
    sample = history_after(history, sample, -QRS_HALF_TICKS)
    history_ticks(history, lead, sample, QRS_HALF_TICKS + ST_TO_TICKS + 1, scratch)
    highest = lowest = x[QRS_HALF_TICKS]
    for i in range(-QRS_HALF_TICKS, QRS_HALF_TICKS):
        highest = max32(highest, x[i])
        lowest = min32(lowest, x[i])
    for i in range(TERMINAL_FROM_TICKS, TERMINAL_TO_TICKS + 1):
        terminal += x[i]
    for i in range(ST_FROM_TICKS, ST_TO_TICKS + 1):
        st += x[i]
    measures[QRS_AMPLITUDE] = (highest - lowest) * 128
    measures[QRS_TERMINAL] = divide((terminal * n_st - st * n_terminal) * 64, n_terminal * n_st) * 2
    for i in range(N_QRS_MEASURES):
        value = (multiply_wide(measures[i] >> history.tick_shift, uv_per_adu_q16) + (1 << 23)) >> 24
        measures[i] = clamp32(<int32_t>value, -32767, 32767)


cdef void shifts_add_beat(BeatTrend *trend, const int32_t *measures, int32_t st_uv) noexcept nogil:
    if trend.n_taken == 0:
        trend.totals[QRS_AMPLITUDE] = trend.totals[QRS_TERMINAL] = trend.totals[TREND_ST] = 0
    trend.totals[QRS_AMPLITUDE] += measures[QRS_AMPLITUDE]
    trend.totals[QRS_TERMINAL] += measures[QRS_TERMINAL]
    trend.totals[TREND_ST] += st_uv
    trend.n_taken = <uint8_t>(trend.n_taken + 1)


cdef void shifts_close_point(BeatTrend *trend) noexcept nogil:
    """Called every other second. A point is the mean of its beats, or else the point before."""
    cdef int32_t row
    cdef int16_t *points
    cdef int16_t *last
    for row in range(TREND_ROWS):
        points = trend.points[row]
        last = points + (TREND_POINTS - 1)
        while last > points:  # three at a time
            last -= 3
            last[3] = last[2]
            last[2] = last[1]
            last[1] = last[0]
        if trend.n_taken:
            points[0] = <int16_t>(divide(trend.totals[row], trend.n_taken) if trend.n_taken > 1 else trend.totals[row])
    trend.n_taken = 0


cdef int32_t level_of(const int16_t *points, int32_t *scatter) noexcept nogil:
    """The median of one side, which is the point nearest in sum to the others. Adds that sum to `scatter`."""
    cdef int32_t i, k, total, median = 0, least = 1 << 20
    for i in range(SIDE_POINTS):
        total = 0
        for k in range(SIDE_POINTS):
            total += abs32(points[k] - points[i])
        if total < least:
            least = total
            median = points[i]
    scatter[0] += least
    return median


cdef int32_t st_step_uv(const BeatTrend *trend) noexcept nogil:
    cdef int32_t scatter = 0, after = level_of(trend.points[TREND_ST], &scatter)
    return after - level_of(trend.points[TREND_ST] + SIDE_POINTS + GAP_POINTS, &scatter)


cdef inline bint is_known(const BeatTrend *trend) noexcept nogil:
    """A change that was not seen happening is never a shift."""
    return trend.seen_s > 2 * TREND_POINTS


cdef int32_t judge_qrs(const BeatTrend *trend, int32_t lead, Shift *shift) noexcept nogil:
    """Notes a measure that changed by a larger fraction of the amplitude than any so far.

    A change counts only if the lead's ST step is too small to have made it: by all of itself in the amplitude, and by
    half in the terminal measure. Returns the change of the amplitude, with its sign.
    """
    cdef int32_t measure, before, after, scatter, size, change_q12, st_uv = abs32(st_step_uv(trend))
    cdef int32_t twice_amplitude = 1, amplitude_change_q12 = 0
    for measure in range(N_QRS_MEASURES):
        scatter = 0
        after = level_of(trend.points[measure], &scatter)
        before = level_of(trend.points[measure] + SIDE_POINTS + GAP_POINTS, &scatter)
        if measure == QRS_AMPLITUDE:
            twice_amplitude = max32(before + after, 1)
        size = 2 * SIDE_POINTS * abs32(after - before) - QRS_SCATTERS * scatter
        if size <= 0 or abs32(after - before) << (1 + measure) <= st_uv:
            continue
        change_q12 = min32(divide(min32(size, 1 << 18) * 4096, SIDE_POINTS * twice_amplitude), 8192)
        if measure == QRS_AMPLITUDE:
            amplitude_change_q12 = sign32(after - before) * change_q12
        if change_q12 > shift.qrs_change_q12:
            shift.qrs_change_q12 = <int16_t>change_q12
            shift.lead = <uint8_t>lead
            shift.measure = <uint8_t>measure
            shift.before = <int16_t>before
            shift.after = <int16_t>after
    return amplitude_change_q12


cdef void shifts_look(
    Shift *shift, const BeatTrend *trends, int32_t n_leads, int32_t lead, int32_t away_q8, int32_t least_q8
) noexcept nogil:
    """Puts a step of ST on trial, if it leads the way of the displacement and the QRS of some lead stepped with it.

    A trial keeps the largest step of each that it meets, since that is where the gap fits the change.
    """
    cdef const int16_t *points = trends[lead].points[TREND_ST]
    cdef int32_t i, change_q12, from_uv, between_uv = 0, scatter = 0, n_known = 0, least_q12 = 8192, most_q12 = -8192
    cdef int32_t size_uv = min32(sign32(away_q8) * st_step_uv(trends + lead), 32767)
    cdef Shift found = shift[0]
    if not is_known(trends + lead) or size_uv * 256 <= fraction(least_q8, LEAST_STEP_Q8):
        return
    found.qrs_change_q12 = 0
    for i in range(n_leads):
        if is_known(trends + i):
            change_q12 = judge_qrs(trends + i, i, &found)
            n_known += 1
            least_q12 = min32(least_q12, change_q12)
            most_q12 = max32(most_q12, change_q12)
    if found.qrs_change_q12 == 0:
        return
    if found.qrs_change_q12 > shift.qrs_change_q12:
        found.cause = CAUSE_CONDUCTION if found.measure == QRS_TERMINAL else CAUSE_POSTURE
        if found.measure == QRS_AMPLITUDE and n_known > 1 and 4 * (most_q12 - least_q12) < found.qrs_change_q12:
            found.cause = CAUSE_GAIN
        shift[0] = found
    if size_uv > abs32(shift.step_uv):
        shift.step_uv = <int16_t>(sign32(away_q8) * size_uv)
        from_uv = level_of(points + SIDE_POINTS + GAP_POINTS, &scatter)
        for i in range(SIDE_POINTS - 1, SIDE_POINTS + GAP_POINTS + 1):
            between_uv += min32(abs32(points[i] - from_uv), abs32(points[i] - from_uv - shift.step_uv))
        shift.from_uv = <int16_t>from_uv
        shift.is_abrupt = 256 * between_uv < ABRUPT_Q8 * size_uv


cdef int32_t shifts_remainder_uv(const Shift *shift, const BeatTrend *trend) noexcept nogil:
    """As much of the step as is still there. Steps of noise come and go, and must not wear a slow rise away."""
    cdef int32_t scatter = 0, level_uv = level_of(trend.points[TREND_ST], &scatter)
    return toward(level_uv - shift.from_uv, shift.step_uv)


cdef bint shifts_explain(
    const Shift *shift, const BeatTrend *trends, int32_t away_q8, int32_t least_q8, int32_t scale
) noexcept nogil:
    """Whether ST has gone no further than the step on trial, while over half of the QRS's change has stayed."""
    cdef int32_t scatter = 0, change = shift.after - shift.before
    cdef int32_t level = level_of(trends[shift.lead].points[shift.measure], &scatter)
    cdef int32_t most_uv = MOST_ABRUPT_UV if shift.is_abrupt else MOST_SHIFT_UV
    cdef int32_t most_q8 = abs32(shift.step_uv) * GROWTH_Q8 + fraction(least_q8, WANDER_Q8)
    return (
        sign32(shift.step_uv) * away_q8 < min32(most_q8, most_uv * 256 * scale)
        and 2 * sign32(change) * (level - shift.before) > abs32(change)
    )

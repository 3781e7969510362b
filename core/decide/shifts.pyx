"""Tells a shift from ischemia: ST steps within seconds, and the QRS of some lead steps with it.

Ischemia changes both too, but over tens of seconds. The larger the change of the QRS, the less sudden ST need be.
Overflow: all series are int16, and no sum has more than 128 of their differences.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t

from ..arithmetic cimport (
    abs32, clamp32, clear, divide, divide_wide, fraction, max32, median_twice, min32, multiply_wide, shift_round,
)
from .glrt cimport StepFit, glrt_fit
from ..history cimport History, history_after, history_ticks
from ..interface cimport CAUSE_CONDUCTION, CAUSE_GAIN, CAUSE_POSTURE, FEATURE_ST60
from .series cimport Series, series_has, series_median_q8, series_past


cdef enum:  # tuned: where the QRS is measured, from the fiducial point; fixed, since ischemia moves the J point
    QRS_HALF_TICKS = 15
    TERMINAL_FROM_TICKS = 5
    TERMINAL_TO_TICKS = 17
    ST_FROM_TICKS = 22
    ST_TO_TICKS = 26

cdef enum:  # tuned: times, on drawn shifts over Holter records
    LEAST_SIDE_S = 14  # a step is judged once this much lies on either side of it
    MOST_SIDE_S = 24
    ABRUPT_S = 2  # the transitions of the two steps that are fitted
    SUDDEN_S = 10
    LEVEL_S = 7  # the step's height is between medians of so many seconds
    FILTER_DELAY_S = 2  # the Hampel filter makes ST step this much later than the QRS
    QRS_GAP_S = 6  # the QRS is compared this far on either side ...
    QRS_SIDE_POINTS = 5  # ... over so many points

cdef enum:  # tuned: the decision, on the same and on the labelled ST episodes
    QRS_NOISE_Q8 = 224  # this fraction of its scatter is taken off a change of the QRS
    AMPLITUDE_OVER_ST_Q8 = 320  # a change counts only if the ST step is too small to have made it
    TERMINAL_OVER_ST_Q8 = 128
    TERMINAL_WEIGHT_Q8 = 320
    LEAST_CHANGE_Q12 = 410  # as a fraction of the amplitude
    MOST_UNEXPLAINED_Q8 = 170  # of the deviation around it, by a step that is more than noise
    MISFIT_Q8 = 102  # the misfit may be this ...
    MISFIT_PER_CHANGE_Q8 = 704  # ... and this multiple of the change ...
    MOST_MISFIT_Q8 = 280  # ... up to this
    GROWTH_JITTERS_Q8 = 96  # ST has grown since a step by what exceeds this fraction of its jitter
    GROWTH_Q8 = 640  # ischemia grows fastest at first: within the step, this many times as fast as since ...
    GROWTH_S = 11  # ... taking what it has grown since to have come within this time
    LEAST_BACK_Q8 = 40  # a shift is fading once the QRS has come this fraction of the way back ...
    AHEAD_Q8 = 80  # ... and ST may be this much further
    SAME_GAIN_Q8 = 64  # the cause is gain if the leads' changes differ by less than this fraction of the largest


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


cdef void shifts_add_beat(QrsTrend *trend, const int32_t *measures) noexcept nogil:
    cdef int32_t i
    for i in range(N_QRS_MEASURES):
        trend.totals[i] = measures[i] + (trend.totals[i] if trend.n_beats else 0)
    trend.n_beats += 1


cdef void shifts_close_second(QrsTrend *trend) noexcept nogil:
    """Called for each second that joins the ST window. A point is the mean of its beats, or else the point before."""
    cdef int32_t i, point = trend.seconds >> 1
    if trend.seconds & 1:
        for i in range(N_QRS_MEASURES):
            if trend.n_beats:
                trend.points[i][point] = <int16_t>divide(trend.totals[i], trend.n_beats)
            else:
                trend.points[i][point] = trend.points[i][(point - 1) & (QRS_POINTS - 1)]
        trend.n_beats = 0
    trend.seconds = (trend.seconds + 1) & (2 * QRS_POINTS - 1)
    trend.known_s = min32(trend.known_s + 1, 2 * QRS_POINTS)


cdef int32_t locate(const Series *series, int32_t displacement_q8, int32_t *scratch) noexcept nogil:
    """The age of the likeliest step of this height up to the present level, under Laplacian noise."""
    cdef int32_t age, total = 0, most = 0, best = 0, n = series.n_window
    cdef int32_t height_q8 = min32(abs32(displacement_q8), 1 << 23), direction = 1 if displacement_q8 > 0 else -1
    cdef int32_t present_q8 = series_median_q8(series, FEATURE_ST60, 0, LEVEL_S, scratch)
    series_past(series, FEATURE_ST60, 0, n, scratch)
    for age in range(1, n + 1):  # how much nearer each second lies to the present level than to the one before
        total += clamp32(2 * direction * (256 * scratch[n - age] - present_q8) + height_q8, -height_q8, height_q8)
        if total > most:
            most = total
            best = age
    return best


cdef int32_t shifts_step_uv(const Series *series, const Shift *shift, int32_t *scratch) noexcept nogil:
    """The step between the levels just before and just after a shift, or 0 if the window does not reach that far.

    If ST has gone on the same way since, the part of the step that this trend explains is left in: it may be ischemia.
    """
    cdef int32_t after_s = shift.age_s - shift.half_width_s - LEVEL_S, before_s = shift.age_s + shift.half_width_s
    cdef int32_t after_q8, step_q8, growth_q8, direction
    if not series_has(series, FEATURE_ST60) or series.paced != series.window_paced:
        return 0
    if before_s + LEVEL_S > series.n_window:
        return 0
    after_q8 = series_median_q8(series, FEATURE_ST60, after_s, LEVEL_S, scratch)
    step_q8 = after_q8 - series_median_q8(series, FEATURE_ST60, before_s, LEVEL_S, scratch)
    direction = 1 if step_q8 > 0 else -1
    growth_q8 = direction * (series_median_q8(series, FEATURE_ST60, 0, LEVEL_S, scratch) - after_q8)
    growth_q8 = max32(growth_q8 - fraction(series.jitter_q8[series.paced], GROWTH_JITTERS_Q8), 0)
    growth_q8 = divide(
        fraction(growth_q8, GROWTH_Q8) * (2 * shift.half_width_s + LEVEL_S), 2 * clamp32(after_s, LEVEL_S, GROWTH_S)
    )
    return direction * shift_round(max32(abs32(step_q8) - growth_q8, 0), 8)


cdef int32_t qrs_level(
    const QrsTrend *trend, int32_t measure, int32_t age, int32_t *scatter, int32_t *scratch
) noexcept nogil:
    """The median of the points from `age` points ago backward. Adds their distances from it to `scatter`."""
    cdef int32_t i, median, newest = (trend.seconds >> 1) - 1
    for i in range(QRS_SIDE_POINTS):
        scratch[i] = trend.points[measure][(newest - age - i) & (QRS_POINTS - 1)]
    median = median_twice(scratch, QRS_SIDE_POINTS) >> 1
    for i in range(QRS_SIDE_POINTS):
        scatter[0] += abs32(scratch[i] - median)
    return median


cdef int32_t judge_lead(
    const QrsTrend *trend, int32_t lead, int32_t st_step_uv, Shift *shift, int32_t *scratch
) noexcept nogil:
    """Notes a measure that changed across the step by a larger fraction of the amplitude than any so far.

    Returns the change of the amplitude itself, with its sign.
    """
    cdef int32_t before = (shift.age_s + FILTER_DELAY_S + QRS_GAP_S) >> 1
    cdef int32_t after = ((shift.age_s + FILTER_DELAY_S - QRS_GAP_S) >> 1) - QRS_SIDE_POINTS
    cdef int32_t measure, older, newer, scatter, size, change_q12, over_st_q8
    cdef int32_t twice_amplitude = 1, amplitude_change_q12 = 0
    for measure in range(N_QRS_MEASURES):
        scatter = 0
        older = qrs_level(trend, measure, before, &scatter, scratch)
        newer = qrs_level(trend, measure, after, &scatter, scratch)
        size = abs32(newer - older)
        if measure == QRS_AMPLITUDE:
            twice_amplitude = max32(older + newer, 1)
        over_st_q8 = AMPLITUDE_OVER_ST_Q8 if measure == QRS_AMPLITUDE else TERMINAL_OVER_ST_Q8
        if 512 * size <= abs32(st_step_uv) * over_st_q8:
            continue
        size = max32(256 * size - divide(scatter * QRS_NOISE_Q8, QRS_SIDE_POINTS), 0)
        change_q12 = min32(divide(size * 32, twice_amplitude), 8192)
        if measure == QRS_AMPLITUDE:
            amplitude_change_q12 = change_q12 if newer > older else -change_q12
        else:
            change_q12 = fraction(change_q12, TERMINAL_WEIGHT_Q8)
        if change_q12 > shift.qrs_change_q12:
            shift.qrs_change_q12 = change_q12
            shift.lead = lead
            shift.measure = measure
            shift.before = older
            shift.after = newer
    return amplitude_change_q12


cdef void judge_qrs(
    const Series *series, const QrsTrend *trends, int32_t n_leads, Shift *shift, int32_t *scratch
) noexcept nogil:
    """The largest change of the QRS in any lead whose trend reaches back across the step, and its likely cause."""
    cdef int32_t i, change_q12, n_known = 0, least_q12 = 8192, most_q12 = -8192
    for i in range(n_leads):
        if shift.age_s + FILTER_DELAY_S + QRS_GAP_S + 2 * QRS_SIDE_POINTS <= trends[i].known_s:
            change_q12 = judge_lead(trends + i, i, shifts_step_uv(series + i, shift, scratch), shift, scratch)
            n_known += 1
            least_q12 = min32(least_q12, change_q12)
            most_q12 = max32(most_q12, change_q12)
    if shift.measure == QRS_TERMINAL:
        shift.cause = CAUSE_CONDUCTION
    elif n_known > 1 and most_q12 - least_q12 < fraction(shift.qrs_change_q12, SAME_GAIN_Q8):
        shift.cause = CAUSE_GAIN


cdef int32_t shifts_undone_q8(const QrsTrend *trend, const Shift *shift, int32_t *scratch) noexcept nogil:
    """The fraction of a shift that may have faded, by how far the QRS has come back. `trend` is that of its lead."""
    cdef int32_t scatter = 0, change = shift.after - shift.before
    cdef int32_t back = shift.after - qrs_level(trend, shift.measure, 0, &scatter, scratch)
    cdef int32_t back_q8 = divide(256 * (back if change > 0 else -back), max32(abs32(change), 1))
    return min32(back_q8 + AHEAD_Q8, 256) if back_q8 > LEAST_BACK_Q8 else 0


cdef int32_t unexplained_q8(
    const Series *series, int32_t age_s, int32_t side_s, int32_t transition_s, StepFit *fit, int32_t *scratch,
    int32_t *saturations
) noexcept nogil:
    """What a step at this age leaves of the absolute deviation of the seconds around it."""
    series_past(series, FEATURE_ST60, age_s - side_s, 2 * side_s, scratch)
    glrt_fit(scratch, 2 * side_s, transition_s, 0, fit, saturations)
    return fit.spread_q8 - fit.gain_q8


cdef bint shifts_find(
    const Series *series, const QrsTrend *trends, int32_t n_leads, int32_t lead, int32_t displacement_uv_q8,
    int32_t least_age_s, Shift *shift, int32_t *scratch, int32_t *saturations
) noexcept nogil:
    """Whether a shift has brought this displacement to a lead. `series` and `trends` are those of all leads.

    `scratch` holds SHIFT_WORDS words.
    """
    cdef const Series *own = series + lead
    cdef int32_t abrupt_q8, sudden_q8, gradual_q8, allowed_q8, age_s = locate(own, displacement_uv_q8, scratch)
    cdef int32_t side_s = min32(min32(age_s, own.n_window - age_s), MOST_SIDE_S)
    cdef int64_t misfit_q8
    cdef StepFit fit
    clear(shift, sizeof(Shift))
    shift.age_s = age_s
    shift.half_width_s = (SUDDEN_S >> 1) + 1
    shift.cause = CAUSE_POSTURE
    if side_s < LEAST_SIDE_S or age_s < least_age_s:
        return 0
    judge_qrs(series, trends, n_leads, shift, scratch)
    if shift.qrs_change_q12 <= LEAST_CHANGE_Q12:
        return 0
    abrupt_q8 = unexplained_q8(own, age_s, side_s, ABRUPT_S, &fit, scratch, saturations)
    sudden_q8 = unexplained_q8(own, age_s, side_s, SUDDEN_S, &fit, scratch, saturations)
    if abrupt_q8 < sudden_q8:
        shift.half_width_s = (ABRUPT_S >> 1) + 1
        sudden_q8 = abrupt_q8
    if sudden_q8 >= fraction(fit.spread_q8, MOST_UNEXPLAINED_Q8):
        return 0
    gradual_q8 = unexplained_q8(own, age_s, side_s, 2 * side_s - 2, &fit, scratch, saturations)
    misfit_q8 = divide_wide(<int64_t>sudden_q8 * 256, max32(gradual_q8, 1))
    shift.misfit_q8 = <int32_t>misfit_q8 if misfit_q8 < 65536 else 65536
    allowed_q8 = min32(MISFIT_Q8 + shift_round(shift.qrs_change_q12 * MISFIT_PER_CHANGE_Q8, 12), MOST_MISFIT_Q8)
    return shift.misfit_q8 < allowed_q8

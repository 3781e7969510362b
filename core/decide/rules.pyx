"""Two rules that can watch any series: the GLRT for a step (Romero 2016), and a test of the level (Sayadi 2014).

The papers say when an episode starts. When it ends is ours.
"""
from libc.stdint cimport int32_t, int64_t

from ..arithmetic cimport abs32, max32, median_twice, min32, multiply_wide, quotient
from .glrt cimport StepFit, glrt_fit, glrt_statistic_q8
from ..kernel cimport Second, Trend, Verdict


cdef enum:  # tuned: by hand
    RECOVERED_PARTS = 3  # a step is over when its series is within its peak displacement over this


cdef inline int32_t held_q8(int64_t value_q8) noexcept nogil:
    return <int32_t>value_q8 if value_q8 < 1 << 30 else 1 << 30


cdef int32_t rules_step(const Second *second, void *state, Verdict *verdict) noexcept nogil:
    """Opens on a step that leads away from the baseline, and holds until two thirds of the way back.

    The series' `x` has room for `glrt_words`. The fit is skipped where it could not pass, unless the test asks for it.
    """
    cdef Test *test = <Test *>state
    cdef const Trend *trend = &second.series[0]
    cdef int32_t away_q8 = trend.x[trend.n - 1] * 256 - trend.level_q8, least_gain_q8 = 0, rises
    cdef StepFit fit
    verdict.threshold_q8 = test.threshold_q8
    if second.is_open:
        test.peak_q8 = max32(test.peak_q8, abs32(away_q8))
        return abs32(away_q8) > max32(quotient(test.peak_q8, RECOVERED_PARTS), trend.sigma_q8)
    test.peak_q8 = 0
    if trend.n < test.span_s or not (away_q8 or test.always):
        return 0
    if not test.always:
        # 181 / 256 is just under 1 / sqrt(2), so no fit that could pass is skipped.
        least_gain_q8 = held_q8((multiply_wide(test.threshold_q8, trend.sigma_q8) >> 8) * 181 >> 8)
    glrt_fit(trend.x, test.span_s, test.transition_s, least_gain_q8, &fit, &test.saturations)
    if fit.iterations == 0:
        return 0
    verdict.statistic_q8 = glrt_statistic_q8(fit.gain_q8, trend.sigma_q8, &test.saturations)
    if verdict.statistic_q8 <= test.threshold_q8 or away_q8 == 0 or away_q8 * test.direction < 0:
        return 0
    # h falls, so a negative step is a rise. It leads away from a level if its middle lies on that side.
    rises = fit.step_q6 < 0
    return rises == (away_q8 > 0) and rises == (fit.level_q6 * 4 > trend.level_q8)


cdef int32_t rules_level(const Second *second, void *state, Verdict *verdict) noexcept nogil:
    """Answers 1 while the median of the last seconds lies so many sigmas from the baseline."""
    cdef const Test *test = <const Test *>state
    cdef const Trend *trend = &second.series[0]
    cdef int32_t n = min32(test.span_s, trend.n)
    cdef int32_t twice = median_twice(trend.x + (trend.n - n), n)
    cdef int32_t away_q8 = twice * 128 - trend.level_q8
    verdict.statistic_q8 = away_q8 * test.direction if test.direction else abs32(away_q8)
    verdict.threshold_q8 = held_q8(multiply_wide(trend.sigma_q8, test.threshold_q8) >> 8)
    return verdict.statistic_q8 > verdict.threshold_q8

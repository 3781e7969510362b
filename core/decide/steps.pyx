"""The GLRT as evidence for an alarm.

A step counts only if it leads away from the baseline: the step back that ends an episode is no new one.
"""
from libc.stdint cimport int32_t, int64_t

from ..arithmetic cimport multiply_wide
from .glrt cimport StepFit, glrt_fit, glrt_statistic_q8
from ..interface cimport Config
from .series cimport series_level_q8, series_past, series_reference


cdef bint steps_test(const Watch *watch, int32_t feature, int32_t direction) noexcept nogil:
    """Whether a step passes its threshold and leads away from the baseline, the way of `direction`'s sign.

    With direction 0, none counts. The fit is skipped where it could not change an alarm, unless the config asks for
    every one.
    """
    cdef const Config *config = watch.config
    cdef int32_t sigma_q8 = series_reference(watch.series, feature).sigma_q8
    cdef int32_t threshold_q8 = watch.second.threshold_q8[feature], statistic_q8, rises
    cdef int64_t least_gain_q8 = 0
    cdef StepFit fit
    if watch.series.n_window < config.glrt_window_s or not (direction or config.glrt_always):
        return 0
    if not config.glrt_always:
        # 181 / 256 is just under 1 / sqrt(2), so no fit that could pass is skipped.
        least_gain_q8 = (multiply_wide(threshold_q8, sigma_q8) >> 8) * 181 >> 8
    series_past(watch.series, feature, config.glrt_window_s, watch.scratch)
    glrt_fit(
        watch.scratch, config.glrt_window_s, config.glrt_transition_s,
        <int32_t>least_gain_q8 if least_gain_q8 < 1 << 30 else 1 << 30, &fit, watch.saturations
    )
    if fit.iterations == 0:
        return 0
    statistic_q8 = glrt_statistic_q8(fit.gain_q8, sigma_q8, watch.saturations)
    watch.second.statistic_q8[feature] = statistic_q8
    if direction == 0 or statistic_q8 <= threshold_q8:
        return 0
    # h falls, so a negative step is a rise. It leads away from the baseline if its middle lies on that side.
    rises = fit.step_q6 < 0
    return rises == (direction > 0) and rises == (fit.level_q6 * 4 > series_level_q8(watch.series, feature))

"""The published rules: the GLRT on the angles or on ST (Romero 2016, 2.7.3), and the ischemic index (Sayadi 2014).

Each is a rule of `rules`, with the paper's series and threshold.
"""
from libc.stdint cimport int32_t, int64_t, uint8_t

from ..arithmetic cimport clear, max32, min32, multiply_wide, saturate
from .episodes cimport Episode, episodes_offer
from ..interface cimport (
    ABSENT, EVIDENCE_LEVEL, EVIDENCE_STEP, FEATURE_INDEX, FEATURE_ST60, N_FEATURES, RULE_ANGLES, RULE_INDEX, RULE_ST,
    STATUS_OUT_OF_REACH, Config, LeadConfig, SecondEvent,
)
from ..kernel cimport Second, Verdict
from .rules cimport Test, rules_level, rules_step
from .series cimport Series, series_follow_drift, series_has, series_level_q8, series_past, series_reference
from ..measure.st cimport MOST_INDEX_Q12
from .steps cimport ANGLE_RANGE_Q15, Watch


cdef bint ask(
    const Watch *watch, int32_t feature, int32_t n, bint is_open, Test *test, Verdict *verdict
) noexcept nogil:
    """Gives the newest n seconds of a series to its rule, as a user's rule is given them."""
    cdef Second second
    second.lead = watch.second.lead
    second.is_open = is_open
    second.series[0].x = watch.scratch
    second.series[0].n = n
    second.series[0].level_q8 = series_level_q8(watch.series, feature)
    second.series[0].sigma_q8 = series_reference(watch.series, feature).sigma_q8
    series_past(watch.series, feature, n, watch.scratch)
    verdict.statistic_q8 = ABSENT
    if feature == FEATURE_INDEX:
        return rules_level(&second, test, verdict) != 0
    return rules_step(&second, test, verdict) != 0


cdef int32_t threshold_q8(const Watch *watch, const LeadConfig *lead_config, int32_t feature) noexcept nogil:
    """On T. As printed it is delta * sigma * D, with sigma in degrees or uV."""
    cdef const Config *config = watch.config
    cdef int64_t product
    if config.scale_free:
        return config.glrt_ratio_q8 * config.glrt_window_s
    product = multiply_wide(
        lead_config.delta_q12 * config.glrt_window_s, series_reference(watch.series, feature).sigma_q8
    )
    return max32(saturate(product >> (12 if feature == FEATURE_ST60 else 19), 1 << 30, watch.saturations), 1)


cdef bint can_pass(const Watch *watch, int32_t feature, int32_t range_q8) noexcept nogil:
    """A window that spans `range_q8` deviates by at most D / 2 times that, so T <= range * D / (sqrt(2) * sigma)."""
    cdef int32_t sigma_q8 = series_reference(watch.series, feature).sigma_q8
    cdef int64_t most_q16 = multiply_wide(range_q8, watch.config.glrt_window_s * 181)  # 1 / sqrt(2) in Q8
    return most_q16 > multiply_wide(watch.second.threshold_q8[feature], sigma_q8)


cdef bint watch_steps(const Watch *watch, const LeadConfig *lead_config, int32_t qrs_uv) noexcept nogil:
    """Romero's rules. Returns 1 if one of their series could pass. ST is taken to move by at most the QRS amplitude."""
    cdef const Config *config = watch.config
    cdef int32_t feature, is_st, counts, passes, in_reach = 0
    cdef Test test
    cdef Verdict verdict
    clear(&test, sizeof(Test))
    test.span_s = config.glrt_window_s
    test.transition_s = config.glrt_transition_s
    test.always = config.glrt_always
    for feature in range(FEATURE_INDEX):
        counts = 0
        is_st = feature == FEATURE_ST60
        if config.rule == (RULE_ST if is_st else RULE_ANGLES):
            watch.second.threshold_q8[feature] = threshold_q8(watch, lead_config, feature)
            if lead_config.st_valid or not is_st:
                in_reach |= can_pass(watch, feature, min32(qrs_uv, 65535) << 8 if is_st else ANGLE_RANGE_Q15)
                counts = not watch.episode.is_open
        if series_has(watch.series, feature) and watch.series.n_window >= test.span_s and (counts or test.always):
            test.threshold_q8 = watch.second.threshold_q8[feature]
            passes = ask(watch, feature, test.span_s, 0, &test, &verdict)
            watch.second.statistic_q8[feature] = verdict.statistic_q8
            if counts and passes:
                episodes_offer(
                    watch.episode, watch.second.lead, feature, EVIDENCE_STEP, verdict.statistic_q8, test.threshold_q8
                )
    watch.saturations[0] += test.saturations
    return in_reach


cdef bint opener_is_away(const Watch *watch) noexcept nogil:
    """Whether this lead opened the episode, and its rule still holds it."""
    cdef Episode *episode = watch.episode
    cdef bint holds
    cdef Test test
    cdef Verdict verdict
    if not episode.is_open or episode.opening.lead != watch.second.lead:
        return 0
    clear(&test, sizeof(Test))
    test.peak_q8 = episode.peak_q8
    holds = ask(watch, episode.opening.feature, 1, 1, &test, &verdict)
    episode.peak_q8 = test.peak_q8
    return holds


cdef void published_watch(
    Episode *episode, Series *series, const Config *config, const LeadConfig *lead_config, int32_t qrs_uv,
    SecondEvent *second, int32_t *scratch, int32_t *saturations
) noexcept nogil:
    """Tests the newest second of a lead that is monitoring, and fills in the statistics of `second`.

    Outside episodes the baseline then follows drift. `scratch` holds `alarms_words` words.
    """
    cdef Watch watch
    cdef int32_t feature, in_reach, displaced
    cdef Test test
    cdef Verdict verdict
    watch.config = config
    watch.series = series
    watch.episode = episode
    watch.second = second
    watch.scratch = scratch
    watch.saturations = saturations
    in_reach = watch_steps(&watch, lead_config, qrs_uv)
    if config.rule == RULE_INDEX and lead_config.st_valid:
        test.threshold_q8 = config.index_sigmas_q8
        test.direction = 1
        test.span_s = min32(max32(config.index_bin_s, 1), series.n_window)
        displaced = ask(&watch, FEATURE_INDEX, test.span_s, 0, &test, &verdict)
        in_reach = series_level_q8(series, FEATURE_INDEX) + verdict.threshold_q8 < MOST_INDEX_Q12 * 256
        if displaced and not episode.is_open:
            episodes_offer(
                episode, second.lead, FEATURE_INDEX, EVIDENCE_LEVEL, verdict.statistic_q8, verdict.threshold_q8
            )
    else:
        displaced = opener_is_away(&watch)
    if not in_reach:
        second.status = STATUS_OUT_OF_REACH
    episode.watched = 1
    episode.displaced |= <uint8_t>displaced
    if config.drift_s and not episode.is_open:
        for feature in range(N_FEATURES):
            if series_has(series, feature):
                series_follow_drift(series, feature, config.drift_s)

"""The published rules: the GLRT on the angles or on ST (Romero 2016, 2.7.3), and the ischemic index (Sayadi 2014).

The papers say when an episode starts. When it ends is ours.
"""
from libc.stdint cimport int32_t, int64_t, uint8_t

from ..arithmetic cimport abs32, max32, min32, multiply_wide, saturate
from .episodes cimport Episode, episodes_offer
from ..interface cimport (
    EVIDENCE_LEVEL, EVIDENCE_STEP, FEATURE_INDEX, FEATURE_ST60, N_FEATURES, RULE_ANGLES, RULE_INDEX, RULE_ST,
    STATUS_OUT_OF_REACH, Config, LeadConfig, SecondEvent,
)
from .series cimport (
    Series, series_follow_drift, series_has, series_level_q8, series_median_q8, series_reference, series_track,
)
from ..measure.st cimport MOST_INDEX_Q12
from .steps cimport ANGLE_RANGE_Q15, Watch, steps_test


cdef enum:  # tuned: by hand
    RECOVERED_PARTS = 3  # an episode is over when its series is within its peak displacement over this


cdef int32_t newest_away_q8(const Series *series, int32_t feature) noexcept nogil:
    return series_track(series, feature).value * 256 - series_level_q8(series, feature)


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
    cdef int32_t feature, direction, is_st, in_reach = 0
    for feature in range(FEATURE_INDEX):
        direction = 0
        is_st = feature == FEATURE_ST60
        if watch.config.rule == (RULE_ST if is_st else RULE_ANGLES):
            watch.second.threshold_q8[feature] = threshold_q8(watch, lead_config, feature)
            if lead_config.st_valid or not is_st:
                in_reach |= can_pass(watch, feature, min32(qrs_uv, 65535) << 8 if is_st else ANGLE_RANGE_Q15)
                direction = 0 if watch.episode.is_open else newest_away_q8(watch.series, feature)
        if series_has(watch.series, feature) and steps_test(watch, feature, direction):
            episodes_offer(
                watch.episode, watch.second.lead, feature, EVIDENCE_STEP, watch.second.statistic_q8[feature],
                watch.second.threshold_q8[feature]
            )
    return in_reach


cdef bint opener_is_away(const Watch *watch) noexcept nogil:
    """Whether this lead opened the episode and its series has yet to come two thirds of the way back."""
    cdef Episode *episode = watch.episode
    cdef int32_t away_q8, feature = episode.opening.feature
    if not episode.is_open or episode.opening.lead != watch.second.lead:
        return 0
    away_q8 = abs32(newest_away_q8(watch.series, feature))
    episode.peak_q8 = max32(episode.peak_q8, away_q8)
    return RECOVERED_PARTS * away_q8 > episode.peak_q8 and away_q8 > series_reference(watch.series, feature).sigma_q8


cdef void published_watch(
    Episode *episode, Series *series, const Config *config, const LeadConfig *lead_config, int32_t qrs_uv,
    SecondEvent *second, int32_t *scratch, int32_t *saturations
) noexcept nogil:
    """Tests the newest second of a lead that is monitoring, and fills in the statistics of `second`.

    Outside episodes the baseline then follows drift. `scratch` holds `alarms_words` words.
    """
    cdef Watch watch
    cdef int32_t feature, in_reach, displaced, away_q8, level_q8
    cdef int64_t least_q8
    watch.config = config
    watch.series = series
    watch.episode = episode
    watch.second = second
    watch.scratch = scratch
    watch.saturations = saturations
    in_reach = watch_steps(&watch, lead_config, qrs_uv)
    if config.rule == RULE_INDEX and lead_config.st_valid:
        level_q8 = series_level_q8(series, FEATURE_INDEX)
        least_q8 = multiply_wide(series_reference(series, FEATURE_INDEX).sigma_q8, config.index_sigmas_q8) >> 8
        away_q8 = series_median_q8(series, FEATURE_INDEX, max32(config.index_bin_s, 1), scratch) - level_q8
        in_reach = level_q8 + least_q8 < MOST_INDEX_Q12 * 256
        displaced = away_q8 > least_q8
        if displaced and not episode.is_open:
            episodes_offer(episode, second.lead, FEATURE_INDEX, EVIDENCE_LEVEL, away_q8, <int32_t>least_q8)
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

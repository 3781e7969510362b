"""The ranges of the config's fields. Every argument against overflow rests on them."""
from libc.stdint cimport int32_t, uint32_t

from .interface cimport (
    DETECTOR_ALL, DETECTOR_NONE, FEATURE_ANGLE_DOWN, FEATURE_ANGLE_UP, FEATURE_INDEX, FEATURE_ST60, MAX_LEADS,
    N_DETECTORS, N_FEATURES, RULE_COMBINED, RULE_INDEX, RULE_ST, SENSITIVITY_HIGH, Config, LeadConfig,
)
from .sense.highpass cimport LEAST_CORNER_MHZ, MOST_CORNER_MHZ


cdef inline bint between(int32_t value, int32_t least, int32_t most) noexcept nogil:
    return <uint32_t>value - <uint32_t>least <= <uint32_t>(most - least)


cdef inline bint is_raised(int32_t input_hz, int32_t fs_hz) noexcept nogil:
    return (input_hz == 128 and fs_hz == 256) or (input_hz == 200 and fs_hz == 250)


cdef bint limits_hold(const Config *config) noexcept nogil:
    cdef int32_t shift = (config.fs_hz > 256) + (config.fs_hz > 512)
    return (
        (config.fs_hz == 250 << shift or config.fs_hz == 256 << shift)
        and (config.input_hz == 0 or is_raised(config.input_hz, config.fs_hz))
        and between(config.n_leads, 1, MAX_LEADS)
        and between(config.intracardiac | config.slope_subsample | config.glrt_always | config.scale_free, 0, 1)
        and between(config.min_qrs_uv, 10, 5000)
        and between(config.slope_half, 1, 8)
        and between(config.norm_window_s, 1, 60)
        and between(config.baseline_s, 10, 86400)
        and (config.drift_s == 0 or between(config.drift_s, 30, 86400))
        and between(config.glrt_window_s, 10, 128)
        and between(config.glrt_transition_s, 2, 62)
        and config.glrt_transition_s < config.glrt_window_s
        and not (config.glrt_window_s | config.glrt_transition_s) & 1
        and between(config.rule, 0, RULE_INDEX)
        and between(config.glrt_ratio_q8, 1, 65535)
        and between(config.st_shift_uv, 1, 10000)
        and between(config.st_shift_qr_q12, 0, 4096)
        and between(config.angle_shift_q7, 1, 23040)
        and between(config.index_sigmas_q8, 1, 25600)
        and between(config.sustain_s, 1, 600)
        and between(config.clear_s, 1, 600)
        and between(config.always_r | config.economy | config.st_only | config.undo_highpass, 0, 1)
        and (config.rule == RULE_COMBINED or not config.st_only)
        and between(config.index_bin_s, 0, 60)
        and between(config.markers, 0, 1)
        and between(config.sensitivity, 0, SENSITIVITY_HIGH)
    )


cdef int32_t limits_features(const Config *config, int32_t st_valid) noexcept nogil:
    """A bit for each feature that is measured: all, or in economy mode those that the rule reads."""
    if not config.economy:
        return (1 << N_FEATURES) - 1
    if config.st_only:
        return 1 << FEATURE_ST60
    if config.rule == RULE_INDEX:
        return 1 << FEATURE_INDEX
    if config.rule == RULE_ST or (config.rule == RULE_COMBINED and st_valid):
        return 1 << FEATURE_ST60
    return (1 << FEATURE_ANGLE_UP) | (1 << FEATURE_ANGLE_DOWN)


cdef bint limits_hold_for_lead(const Config *config, const LeadConfig *lead) noexcept nogil:
    """The baseline of a feature that is not measured may hold anything."""
    cdef int32_t feature, given = lead.baseline.qrs_uv > 0
    for feature in range(N_FEATURES):
        if not (limits_features(config, lead.st_valid) >> feature) & 1:
            continue
        if not between(lead.baseline.level_q8[feature], -32768 * 256, 32767 * 256):
            return 0
        if not between(lead.baseline.sigma_q8[feature], given, 1 << 25):
            return 0
    if lead.highpass_mhz and not between(lead.highpass_mhz * config.undo_highpass, LEAST_CORNER_MHZ, MOST_CORNER_MHZ):
        return 0
    return (
        between(lead.uv_per_adu_q16, 64, 1 << 24)
        and between(lead.tp_baseline | lead.st_valid | lead.baseline.paced, 0, 1)
        and (config.rule == RULE_COMBINED or not lead.baseline.paced)
        and lead.st_valid >= config.st_only
        and between(lead.detector, DETECTOR_NONE, N_DETECTORS - 1)
        and (lead.detector == DETECTOR_ALL or not limits_are_spot(config))
        and between(lead.delta_q12, 1, 1 << 18)
        and between(lead.baseline.qrs_uv, 0, 1 << 24)
        and (not given or lead.baseline.polarity == 1 or lead.baseline.polarity == -1)
    )


cdef bint limits_hold_for_all(const Config *config, const LeadConfig *leads) noexcept nogil:
    cdef int32_t i
    if not limits_hold(config):
        return 0
    for i in range(config.n_leads):
        if not limits_hold_for_lead(config, leads + i):
            return 0
    return 1


cdef bint limits_are_alike(
    const Config *a, const LeadConfig *a_leads, const Config *b, const LeadConfig *b_leads
) noexcept nogil:
    """Whether two configs differ in thresholds and given baselines alone."""
    cdef int32_t i, differs = (
        (a.n_leads ^ b.n_leads) | (a.fs_hz ^ b.fs_hz) | (a.intracardiac ^ b.intracardiac) | (a.rule ^ b.rule)
        | (a.min_qrs_uv ^ b.min_qrs_uv) | (a.slope_half ^ b.slope_half) | (a.slope_subsample ^ b.slope_subsample)
        | (a.norm_window_s ^ b.norm_window_s) | (a.baseline_s ^ b.baseline_s) | (a.glrt_window_s ^ b.glrt_window_s)
        | (a.glrt_transition_s ^ b.glrt_transition_s) | (a.always_r ^ b.always_r) | (a.economy ^ b.economy)
        | (a.st_only ^ b.st_only) | (a.needs ^ b.needs) | (a.input_hz ^ b.input_hz)
        | (a.undo_highpass ^ b.undo_highpass) | (a.markers ^ b.markers)
    )
    if differs:
        return 0
    for i in range(a.n_leads):
        differs |= (a_leads[i].uv_per_adu_q16 ^ b_leads[i].uv_per_adu_q16) | (a_leads[i].detector ^ b_leads[i].detector)
        differs |= (a_leads[i].tp_baseline ^ b_leads[i].tp_baseline) | (a_leads[i].st_valid ^ b_leads[i].st_valid)
        differs |= a_leads[i].highpass_mhz ^ b_leads[i].highpass_mhz
    return differs == 0

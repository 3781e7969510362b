"""How large a displacement must be: by the setting, the lead's noise, the heart rate and the sensitivity.

Overflow: a setting is at most 2^24, noise is held below 2^23, and the allowance for rate is at most 15 settings.
"""
from libc.stdint cimport int32_t

from ..arithmetic cimport clamp32, divide, fraction, max32, min32
from ..interface cimport SENSITIVITY_HIGH, SENSITIVITY_MEDIUM, Config


cdef enum:  # tuned: on real ischemia, with bench/fit_alarm
    MEDIUM_Q8 = 198  # every threshold at medium sensitivity, as a fraction of that at low
    HIGH_Q8 = 128  # the same at high sensitivity
    LASTING_Q8 = 336  # a displacement with no step must be this many times the least one
    MEDIUM_LASTING_Q8 = 306  # the same at medium sensitivity
    HIGH_LASTING_Q8 = 294  # the same at high sensitivity
    SUPPORTED_Q8 = 178  # a lead needs this fraction while another is displaced, since an occlusion moves several
    PER_BPM_Q12 = 96  # the fraction of the setting that is allowed for each beat a minute above the resting rate
    FREE_BPM = 3  # breathing moves the rate by this much, and that earns no allowance
    DRIFT_Q8 = 98  # the fraction of the setting by which the baseline may follow in `drift_s`

cdef enum:  # tuned: by hand
    MOST_UV = 1000  # noise and rate raise no threshold beyond this, so that a large displacement always alarms
    EGM_SCALE = 6  # an electrogram is taken to be this many times as large as a surface lead
    STEEP_BPM = 64  # each beat a minute of a rise beyond this counts three times, as the T wave covers the ST point
    RESTING_S = 600  # the resting rate is a mean over this time, which is longer than most episodes
    RELATED_BPM = 10  # an episode that opens this far above the resting rate is marked as rate-related


cdef void thresholds_follow_rate(Rate *rate, int32_t rr_q4) noexcept nogil:
    """Called once a second with the mean RR, 1 to 750 ticks."""
    cdef int32_t bpm_q4 = divide(60 * 250 * 256, rr_q4)
    # A missed beat makes a high rate dip. A steep rise, which counts most, therefore falls by 1 bpm a second.
    cdef int32_t least_q4 = rate.rise_bpm_q4 - 16 if rate.rise_bpm_q4 > STEEP_BPM * 16 else 0
    if rate.seconds < RESTING_S:
        rate.seconds += 1
    rate.resting_bpm_q12 += divide(bpm_q4 * 256 - rate.resting_bpm_q12, rate.seconds)
    rate.rise_bpm_q4 = clamp32(bpm_q4 - (rate.resting_bpm_q12 >> 8), least_q4, 255 * 16)


cdef bint thresholds_rate_has_risen(const Rate *rate) noexcept nogil:
    return rate.rise_bpm_q4 >= RELATED_BPM * 16


cdef int32_t thresholds_scale(const Config *config) noexcept nogil:
    return EGM_SCALE if config.intracardiac else 1


cdef int32_t factor_q8(const Config *config) noexcept nogil:
    if config.sensitivity == SENSITIVITY_HIGH:
        return HIGH_Q8
    return MEDIUM_Q8 if config.sensitivity == SENSITIVITY_MEDIUM else 256


cdef int32_t lasting_factor_q8(const Config *config) noexcept nogil:
    if config.sensitivity == SENSITIVITY_HIGH:
        return HIGH_LASTING_Q8
    return MEDIUM_LASTING_Q8 if config.sensitivity == SENSITIVITY_MEDIUM else LASTING_Q8


cdef int32_t thresholds_step_q8(const Config *config) noexcept nogil:
    """On the GLRT's T."""
    return fraction(config.glrt_ratio_q8 * config.glrt_window_s, factor_q8(config))


cdef void thresholds_find(
    Thresholds *thresholds, const Config *config, int32_t noise_q8, int32_t rise_bpm_q4, bint is_supported
) noexcept nogil:
    """Fills in all but the settings. Error: under one LSB for each fraction that is taken."""
    cdef int32_t setting_q8 = thresholds.setting_q8, scale = thresholds_scale(config), factor = factor_q8(config)
    cdef int32_t most_q8 = max32(setting_q8, MOST_UV * 256 * scale)
    cdef int32_t base_q8 = clamp32(noise_q8, setting_q8, most_q8)
    # Only its noise tells an electrogram's scale, and so how fast it drifts.
    thresholds.drift_q8 = clamp32(noise_q8 + (noise_q8 >> 1), thresholds.plain_q8, thresholds.plain_q8 * scale)
    thresholds.drift_q8 = fraction(thresholds.drift_q8, DRIFT_Q8)
    thresholds.resting_q8 = thresholds.alone_q8 = fraction(base_q8, factor)
    if rise_bpm_q4 > FREE_BPM * 16:
        rise_bpm_q4 += 2 * max32(rise_bpm_q4 - STEEP_BPM * 16, 0)
        # The factor counts twice here: one who wants every episode wants those of exertion too.
        base_q8 += fraction(setting_q8, (rise_bpm_q4 - FREE_BPM * 16) * PER_BPM_Q12 * factor >> 16)
        thresholds.alone_q8 = fraction(min32(base_q8, most_q8), factor)
    thresholds.least_q8 = fraction(thresholds.alone_q8, SUPPORTED_Q8) if is_supported else thresholds.alone_q8
    thresholds.lasting_q8 = fraction(thresholds.least_q8, lasting_factor_q8(config))

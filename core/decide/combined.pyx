"""The default rule: ST that has left its baseline by a step, for long, or slowly; the angles where there is no ST.

Overflow: series and baselines are int16 in Q8, and offsets for rate below 2^24, so a displacement is below 2^25 and
its distance from any accepted level below 2^27. The least displacement is held to 2^26.
"""
from libc.stdint cimport int32_t, int64_t

from ..arithmetic cimport (
    abs32, clamp32, divide, divide_wide, fraction, max32, min32, multiply_wide, saturate, shift_round, sign32,
)
from .episodes cimport Episode, episodes_offer
from ..interface cimport (
    ENDING_RECOVERED, EVIDENCE_LEVEL, FEATURE_ANGLE_DOWN, FEATURE_ANGLE_UP, FEATURE_INDEX, FEATURE_ST60, N_FEATURES,
    STATUS_LOW_SENSITIVITY, STATUS_OUT_OF_REACH, Config, LeadConfig, SecondEvent,
)
from .rate cimport Rate, RateEffect, StByRate, rate_expect, rate_learn
from .series cimport (
    Series, series_follow_drift, series_has, series_level_q8, series_median_q8, series_move_baseline, series_move_past,
    series_reference,
)
from .steps cimport ANGLE_RANGE_Q15, Watch, steps_test


cdef enum:  # tuned: the least displacement, on Holter records
    PRESENT_S = 7  # the present level is the median of so many seconds ...
    PACED_PRESENT_S = 15  # ... or of more, since the ST of paced beats is unsteady
    JITTERS_Q8 = 470  # no displacement counts below this many times the change of ST from beat to beat ...
    PACED_JITTERS_Q8 = 350  # ... which a longer median lessens
    VARIABILITIES_Q8 = 1216  # or below this many times the variability
    FIRST_VARIABILITY_Q8 = 104  # which starts at this fraction of the baseline's sigma
    TREND_BITS = 5  # the trend's time constant is 2^5 s
    VARIABILITY_BITS = 8  # and that of the variability 2^8 s
    RATE_DOUBT_Q8 = 128  # or below this fraction of the offset for rate
    STEP_DOUBT_Q8 = 128  # a shift raises it by this fraction of its step, which is known no better ...
    DOUBT_BITS = 5  # ... and that fades with a time constant of 2^5 s
    INSENSITIVE_Q8 = 768  # at this multiple of the setting the status says so ...
    SENSITIVE_Q8 = 640  # ... until it is back below this one
    ANGLE_SIGMAS = 4

cdef enum:  # tuned: evidence, on the labelled ST episodes; fractions are of the least displacement
    SUSTAINED_Q8 = 366  # alarms with no step, once it has lasted ...
    SUSTAINED_NOISE_Q8 = 350  # ... or this, where noise sets the least displacement: time averages noise out
    LAPSE_S = 3
    SIGMA_PER_JITTER_Q8 = 300  # the present noise of the series, as a fraction of the jitter
    LEAST_STEP_Q8 = 100  # a smaller step of a shift is left to the baseline's drift
    BACK_Q8 = 170  # below this, a lead is at its baseline
    ARMED_S = 25  # the GLRT peaks this long after a step, when a brief displacement may be over

cdef enum:  # tuned: slow onset, on drawn rises and the Long-Term ST Database
    SLOW_SHIFTS_Q8 = 900  # the least displacement from the long reference, as a multiple of st_shift_uv
    SLOW_VARIABILITIES_Q8 = 384  # it grows by this many times the variability
    EGM_VARIABILITIES = 11  # and by so many more in an electrogram, whose scale only its noise tells, ...
    EGM_SHIFTS = 11  # ... up to this multiple of st_shift_uv
    SLOW_SETTINGS = 2  # it is at least this multiple of the setting, which a large QRS raises
    SLOW_S = 60  # for which it must last
    LONG_BITS = 14  # the long reference follows the baseline with a time constant of 2^14 s, which is 4.6 hours

cdef enum:  # tuned: a new level, so that five minutes of occlusion stay one episode
    PLATEAU_Q8 = 96  # ST is on a plateau within this fraction of its displacement, or the least displacement
    MEMORY_S = 40  # of the plateau's mean
    SETTLED_S = 120  # it has settled when that has moved by less than the least displacement for this long
    SETTLED_MEMORY_S = 300
    UNSETTLING_S = 15  # off the plateau for this long, a new one begins ...
    LEAVING_S = 90  # ... or for this long once it has settled, which leaves a fresh displacement the time to alarm
    PERSISTENT_S = 1200
    NEARLY_BACK_Q8 = 85  # a plateau below this fraction of the episode's peak is a recovery ...
    NEARLY_BACK_S = 40  # ... once it has been steady for this long

cdef enum:  # tuned: when economy mode may rest, for the fewest cycles at which every check still holds
    CALM_Q8 = 150  # ST is within this fraction of the least displacement ...
    CALM_LEAST_Q8 = 384  # ... and that within this multiple of its setting

cdef enum:
    MOST_LEAST_Q8 = 67108864  # 2^26
    MOST_DRIFT_Q14 = 536870912  # 2^29


cdef int32_t outside(int32_t value, int32_t a, int32_t b) noexcept nogil:
    """How far `value` lies outside the range that holds 0, `a` and `b`."""
    return value - clamp32(value, min32(min32(a, b), 0), max32(max32(a, b), 0))


cdef bint lasts(int32_t *count_s, int32_t value, int32_t least, int32_t seconds) noexcept nogil:
    """Counts the seconds for which `value` has exceeded `least` in one direction. A lapse costs LAPSE_S of them."""
    cdef int32_t direction = sign32(value), count = max32(direction * count_s[0], 0)
    count = min32(count + 1, seconds) if abs32(value) > least else max32(count - LAPSE_S, 0)
    count_s[0] = direction * count
    return count == seconds


cdef int32_t present_q8(const Series *series, int32_t feature, int32_t *scratch) noexcept nogil:
    """The present distance from the baseline."""
    cdef int32_t span_s = PACED_PRESENT_S if series.paced else PRESENT_S
    return series_median_q8(series, feature, 0, span_s, scratch) - series_level_q8(series, feature)


cdef int32_t set_thresholds(CombinedLead *lead, const Series *series, int32_t setting_q8) noexcept nogil:
    """The setting, or more where this lead's noise or the heart rate asks for it. Returns what noise alone would."""
    cdef const RateEffect *effect = &lead.rate_effect
    cdef int32_t *variability_q12 = &lead.variability_uv_q12[series.paced]
    cdef int32_t floor_q8 = setting_q8 + fraction(setting_q8, effect.allowance_q16 >> 8), noise_q8
    cdef int32_t pending_q8 = abs32(effect.usual_uv_q8 - effect.offset_uv_q8) + lead.doubt_uv_q8
    lead.doubt_uv_q8 -= (lead.doubt_uv_q8 + (1 << DOUBT_BITS) - 1) >> DOUBT_BITS
    if variability_q12[0] == 0:
        variability_q12[0] = fraction(series_reference(series, FEATURE_ST60).sigma_q8 * 16, FIRST_VARIABILITY_Q8)
    floor_q8 = max32(floor_q8, fraction(abs32(effect.offset_uv_q8), RATE_DOUBT_Q8))
    noise_q8 = fraction(series.jitter_q8[series.paced], PACED_JITTERS_Q8 if series.paced else JITTERS_Q8)
    noise_q8 = max32(noise_q8, fraction(variability_q12[0] >> 4, VARIABILITIES_Q8))
    lead.least_uv_q8 = min32(max32(floor_q8, noise_q8) + pending_q8, MOST_LEAST_Q8)
    lead.lasting_uv_q8 = min32(
        max32(fraction(floor_q8, SUSTAINED_Q8), fraction(noise_q8, SUSTAINED_NOISE_Q8)) + pending_q8, MOST_LEAST_Q8
    )
    return min32(max32(setting_q8, noise_q8), MOST_LEAST_Q8)


cdef void follow_variability(CombinedLead *lead, int32_t paced, int32_t most_q8) noexcept nogil:
    """A distance counts for at most `most_q8`, so that ischemia cannot raise its own threshold; with 0, none does."""
    cdef int32_t distance_q8 = min32(abs32(lead.st_uv_q8 - lead.trend_uv_q8), most_q8)
    cdef int32_t *variability_q12 = &lead.variability_uv_q12[paced]
    lead.trend_uv_q8 += shift_round(lead.st_uv_q8 - lead.trend_uv_q8, TREND_BITS)
    if most_q8:
        variability_q12[0] += shift_round(distance_q8 * 16 - variability_q12[0], VARIABILITY_BITS)


cdef int32_t follow_plateau(Plateau *plateau, int32_t st_q8, int32_t least_q8) noexcept nogil:
    """Follows the level at which an episode lies. Returns the distance at which ST has left it."""
    cdef int32_t reach_q8 = max32(least_q8, fraction(abs32(plateau.level_uv_q8), PLATEAU_Q8))
    cdef int32_t is_settled = plateau.steady_s >= SETTLED_S
    plateau.off_s = plateau.off_s + 1 if abs32(st_q8 - plateau.level_uv_q8) > reach_q8 else 0
    if plateau.seconds == 0 or plateau.off_s > (LEAVING_S if is_settled else UNSETTLING_S):
        plateau.seconds = plateau.steady_s = plateau.off_s = is_settled = 0
        plateau.anchor_uv_q8 = st_q8
    if plateau.off_s == 0:
        plateau.seconds = min32(plateau.seconds + 1, SETTLED_MEMORY_S if is_settled else MEMORY_S)
        plateau.level_uv_q8 += divide(st_q8 - plateau.level_uv_q8, plateau.seconds)
        plateau.steady_s = min32(plateau.steady_s + 1, PERSISTENT_S)
        if abs32(plateau.level_uv_q8 - plateau.anchor_uv_q8) > least_q8:
            plateau.anchor_uv_q8 = plateau.level_uv_q8
            plateau.steady_s = SETTLED_S if is_settled else 0
    return reach_q8


cdef bint is_back(const CombinedLead *lead, int32_t peak_q8) noexcept nogil:
    """At the baseline, which noise that hides the displacement must not feign; or steady and nearly there."""
    cdef const Plateau *plateau = &lead.plateau
    if abs32(lead.fresh_uv_q8) <= min32(fraction(lead.least_uv_q8, BACK_Q8), peak_q8 >> 1):
        return 1
    return plateau.steady_s >= NEARLY_BACK_S and abs32(plateau.level_uv_q8) <= fraction(peak_q8, NEARLY_BACK_Q8)


cdef void raise_step_threshold(const Watch *watch) noexcept nogil:
    """T is in sigmas of the baseline. Where the noise has grown since, its threshold grows with it."""
    cdef int32_t sigma_q8 = series_reference(watch.series, FEATURE_ST60).sigma_q8
    cdef int32_t noise_q8 = fraction(watch.series.jitter_q8[watch.series.paced], SIGMA_PER_JITTER_Q8)
    cdef int32_t *threshold_q8 = &watch.second.threshold_q8[FEATURE_ST60]
    cdef int64_t raised_q8
    if noise_q8 > sigma_q8:
        raised_q8 = divide_wide(multiply_wide(threshold_q8[0], noise_q8), sigma_q8)
        threshold_q8[0] = saturate(raised_q8, 1 << 30, watch.saturations)


cdef void test_fresh(CombinedLead *lead, const Watch *watch, int32_t from_q8) noexcept nogil:
    """Offers a fresh displacement that came as a step away from the level `from_q8`, or that has lasted."""
    cdef int32_t size_q8 = abs32(lead.fresh_uv_q8)
    if size_q8 > lead.least_uv_q8:
        lead.armed_s = ARMED_S * sign32(lead.fresh_uv_q8)
    else:
        lead.armed_s -= sign32(lead.armed_s)
    steps_test(watch, FEATURE_ST60, lead.armed_s, from_q8)
    if lasts(&lead.sustained_s, lead.fresh_uv_q8, lead.lasting_uv_q8, watch.config.sustain_s):
        episodes_offer(watch.episode, watch.second.lead, FEATURE_ST60, EVIDENCE_LEVEL, size_q8, lead.lasting_uv_q8)


cdef int32_t test_slow(CombinedLead *lead, const Watch *watch, int32_t setting_q8) noexcept nogil:
    """Offers a displacement from the long reference. Returns it while it is being counted, and else 0.

    The baseline has averaged the noise out. What ST is ahead of it counts only as far as a slow rise could be.
    """
    cdef int32_t ahead_q8 = clamp32(lead.trend_uv_q8, -setting_q8, setting_q8)
    cdef int32_t slow_q8 = outside(shift_round(lead.drift_uv_q14, 6) + ahead_q8, lead.former_uv_q8, 0)
    cdef int32_t variability_q8 = lead.variability_uv_q12[watch.series.paced] >> 4
    cdef int32_t least_q8 = watch.config.st_shift_uv * SLOW_SHIFTS_Q8 + fraction(variability_q8, SLOW_VARIABILITIES_Q8)
    if watch.config.intracardiac:
        least_q8 += min32(variability_q8 * EGM_VARIABILITIES, (watch.config.st_shift_uv << 8) * EGM_SHIFTS)
    least_q8 = max32(least_q8, setting_q8 * SLOW_SETTINGS)
    if lasts(&lead.slow_s, slow_q8, least_q8, max32(SLOW_S, watch.config.sustain_s)):
        episodes_offer(watch.episode, watch.second.lead, FEATURE_ST60, EVIDENCE_LEVEL, abs32(slow_q8), least_q8)
    return slow_q8 if lead.slow_s else 0


cdef void follow_drift(CombinedLead *lead, Series *series, int32_t drift_s) noexcept nogil:
    """The baseline follows the series, and the long reference and a former baseline follow it."""
    cdef int32_t feature, change_q14, former_q8 = lead.former_uv_q8
    for feature in range(N_FEATURES):
        if feature == FEATURE_ST60 and series_has(series, feature):
            change_q14 = series_follow_drift(series, feature, lead.rate_effect.offset_uv_q8, drift_s)
            if sign32(change_q14) == sign32(former_q8):  # a return, which the long reference must follow at once
                lead.former_uv_q8 = outside(former_q8, shift_round(change_q14, 6), 0)
            else:
                lead.drift_uv_q14 = clamp32(lead.drift_uv_q14 + change_q14, -MOST_DRIFT_Q14, MOST_DRIFT_Q14)
        elif series_has(series, feature):
            series_follow_drift(series, feature, 0, drift_s)
    lead.drift_uv_q14 -= shift_round(lead.drift_uv_q14, LONG_BITS)
    lead.former_uv_q8 -= shift_round(lead.former_uv_q8, LONG_BITS)


cdef int32_t watch_st(CombinedLead *lead, const Watch *watch, const Rate *rate, int32_t qrs_uv) noexcept nogil:
    """Returns the displacement in uV in the second in which it begins, and else 0."""
    cdef const Config *config = watch.config
    cdef Series *series = watch.series
    cdef Episode *episode = watch.episode
    cdef int32_t setting_q8 = max32(config.st_shift_uv << 8, (min32(qrs_uv, 65535) * config.st_shift_qr_q12) >> 4)
    cdef StByRate *table = &lead.by_rate[series.paced]
    cdef int32_t rate_is_new = rate_expect(&lead.rate_effect, table, rate)
    cdef int32_t away_q8 = present_q8(series, FEATURE_ST60, watch.scratch), onset_q8 = 0
    cdef int32_t resting_q8, reach_q8, begins
    cdef int32_t level_q8 = series_level_q8(series, FEATURE_ST60) + lead.rate_effect.offset_uv_q8
    lead.st_uv_q8 = away_q8 - lead.rate_effect.offset_uv_q8
    resting_q8 = set_thresholds(lead, series, setting_q8)
    lead.fresh_uv_q8 = outside(lead.st_uv_q8, lead.former_uv_q8, 0)
    lead.insensitive = lead.least_uv_q8 > fraction(setting_q8, SENSITIVE_Q8 if lead.insensitive else INSENSITIVE_Q8)
    watch.second.level_q8[FEATURE_ST60] = level_q8
    watch.second.least_st_uv_q8 = lead.least_uv_q8
    if lead.insensitive:
        watch.second.status = STATUS_LOW_SENSITIVITY
    lead.is_calm = (
        not episode.is_open and lead.slow_s == 0 and abs32(lead.st_uv_q8) <= fraction(lead.least_uv_q8, CALM_Q8)
        and lead.least_uv_q8 <= fraction(setting_q8, CALM_LEAST_Q8)
    )
    follow_variability(lead, series.paced, 0 if episode.is_open else resting_q8 >> 1)

    if episode.is_open:
        reach_q8 = follow_plateau(&lead.plateau, lead.st_uv_q8, lead.least_uv_q8)
        episode.peak_q8 = max32(episode.peak_q8, abs32(lead.fresh_uv_q8))
        if not is_back(lead, episode.peak_q8):
            episode.displaced = 1
            episode.changing |= lead.plateau.steady_s < PERSISTENT_S
        lead.lasting_uv_q8 += reach_q8 - lead.least_uv_q8
        lead.least_uv_q8 = reach_q8
        lead.fresh_uv_q8 = lead.slow_s = 0
        if lead.plateau.steady_s >= SETTLED_S:
            lead.fresh_uv_q8 = outside(lead.st_uv_q8, lead.former_uv_q8, lead.plateau.level_uv_q8)
        else:
            lead.armed_s = 0
    else:
        onset_q8 = test_slow(lead, watch, setting_q8)
    raise_step_threshold(watch)
    test_fresh(lead, watch, level_q8 + lead.st_uv_q8 - lead.fresh_uv_q8 if lead.fresh_uv_q8 else level_q8)

    if abs32(lead.fresh_uv_q8) > fraction(lead.least_uv_q8, BACK_Q8):
        onset_q8 = lead.fresh_uv_q8
    begins = onset_q8 != 0 and lead.onset_s == 0
    lead.onset_s = ARMED_S if onset_q8 else max32(lead.onset_s - 1, 0)
    if not episode.is_open:
        if lead.armed_s == 0 and lead.slow_s == 0:
            rate_learn(table, &lead.rate_effect, rate, away_q8)
        if config.drift_s and lead.sustained_s == 0 and abs32(lead.fresh_uv_q8) <= lead.least_uv_q8 and not rate_is_new:
            follow_drift(lead, series, config.drift_s)
    return sign32(onset_q8) * max32(shift_round(abs32(onset_q8), 8), 1) if begins else 0


cdef void watch_angles(CombinedLead *lead, const Watch *watch) noexcept nogil:
    """For a lead whose front end removes ST: a step of either angle to a displaced level."""
    cdef int32_t feature, away_q8, least_q8, counts, displaced = 0, in_reach = 0
    cdef Episode *episode = watch.episode
    for feature in range(FEATURE_ANGLE_UP, FEATURE_ANGLE_DOWN + 1):
        least_q8 = ANGLE_SIGMAS * series_reference(watch.series, feature).sigma_q8
        least_q8 = max32(least_q8, watch.config.angle_shift_q7 << 8)
        away_q8 = present_q8(watch.series, feature, watch.scratch)
        in_reach |= least_q8 < ANGLE_RANGE_Q15
        displaced |= 2 * abs32(away_q8) > least_q8
        counts = abs32(away_q8) > least_q8 and not episode.is_open
        steps_test(watch, feature, away_q8 if counts else 0, series_level_q8(watch.series, feature))
    if not in_reach:
        watch.second.status = STATUS_OUT_OF_REACH
    if episode.is_open:
        lead.plateau.steady_s = min32(lead.plateau.steady_s + 1, PERSISTENT_S)
        if displaced:
            episode.displaced = 1
            episode.changing |= lead.plateau.steady_s < PERSISTENT_S
    elif watch.config.drift_s:
        follow_drift(lead, watch.series, watch.config.drift_s)


cdef int32_t combined_watch(
    CombinedLead *lead, Episode *episode, Series *series, const Rate *rate, const Config *config,
    const LeadConfig *lead_config, int32_t qrs_uv, SecondEvent *second, int32_t *scratch, int32_t *saturations
) noexcept nogil:
    """Tests the newest second of a lead that is monitoring, and fills in the statistics and thresholds of `second`.

    Returns the ST displacement in uV in the second in which it begins, and else 0.
    `scratch` holds `alarms_words` words.
    """
    cdef Watch watch
    cdef int32_t feature
    watch.config = config
    watch.series = series
    watch.episode = episode
    watch.second = second
    watch.scratch = scratch
    watch.saturations = saturations
    episode.watched = 1
    for feature in range(FEATURE_INDEX):
        if (feature == FEATURE_ST60) == lead_config.st_valid:
            second.threshold_q8[feature] = config.glrt_ratio_q8 * config.glrt_window_s
        elif series_has(series, feature):
            steps_test(&watch, feature, 0, 0)  # only for a config that asks for every statistic
    if lead_config.st_valid:
        return watch_st(lead, &watch, rate, qrs_uv)
    watch_angles(lead, &watch)
    return 0


cdef void move_baseline(CombinedLead *lead, Series *series, int32_t change_q8) noexcept nogil:
    cdef int32_t before_q8 = series_level_q8(series, FEATURE_ST60)
    series_move_baseline(series, FEATURE_ST60, change_q8)
    change_q8 = series_level_q8(series, FEATURE_ST60) - before_q8
    lead.st_uv_q8 -= change_q8
    lead.trend_uv_q8 = lead.st_uv_q8
    lead.sustained_s = lead.slow_s = lead.armed_s = 0


cdef int32_t combined_take_step(CombinedLead *lead, Series *series, int32_t age_s, int32_t step_uv) noexcept nogil:
    """Takes a step out of the baseline, and out of the window if it has an age. All other levels move with them.

    The baseline never moves away from ST or past it, and not for a step within the noise. Returns how far it has.
    """
    cdef int32_t st_uv = shift_round(lead.st_uv_q8, 8)
    step_uv = clamp32(step_uv, min32(st_uv, 0), max32(st_uv, 0))
    if series.paced != series.window_paced or abs32(step_uv) * 256 <= fraction(lead.least_uv_q8, LEAST_STEP_Q8):
        return 0
    if age_s:
        series_move_past(series, FEATURE_ST60, age_s, step_uv)
    move_baseline(lead, series, step_uv * 256)
    lead.doubt_uv_q8 = abs32(step_uv) * STEP_DOUBT_Q8
    return step_uv


cdef void combined_end_episode(
    CombinedLead *lead, Series *series, int32_t st_valid, int32_t ending, int32_t *scratch
) noexcept nogil:
    """Unless the lead has recovered, the level at which it has settled becomes its baseline."""
    cdef int32_t feature, rest_q8 = clamp32(lead.plateau.level_uv_q8, -(1 << 23), 1 << 23)
    if ending == ENDING_RECOVERED and abs32(lead.st_uv_q8) > fraction(lead.least_uv_q8, BACK_Q8):
        if lead.plateau.steady_s >= NEARLY_BACK_S and lead.former_uv_q8 == 0:
            lead.drift_uv_q14 = clamp32(lead.drift_uv_q14 + 64 * rest_q8, -MOST_DRIFT_Q14, MOST_DRIFT_Q14)
            move_baseline(lead, series, rest_q8)
    elif ending != ENDING_RECOVERED and st_valid and lead.plateau.steady_s >= SETTLED_S:
        lead.former_uv_q8 = -lead.plateau.level_uv_q8
        move_baseline(lead, series, lead.plateau.level_uv_q8)
    elif ending != ENDING_RECOVERED and not st_valid and series.ready[series.paced] and series.n_window:
        for feature in range(FEATURE_ANGLE_UP, FEATURE_ANGLE_DOWN + 1):
            series_move_baseline(series, feature, present_q8(series, feature, scratch))
    lead.plateau.seconds = lead.plateau.steady_s = 0


cdef void combined_open_episode(CombinedLead *lead, Series *series) noexcept nogil:
    """A baseline that has followed a slow onset falls back to the long reference, against which the episode ends.

    If ST outran the baseline first, either may be the true one, and a return to anywhere between them is a recovery.
    """
    cdef int32_t drift_q8 = shift_round(lead.drift_uv_q14, 6)
    if lead.slow_s:
        move_baseline(lead, series, -drift_q8)
        lead.drift_uv_q14 = 0
    elif sign32(lead.sustained_s) * drift_q8 > lead.least_uv_q8:
        lead.former_uv_q8 = -drift_q8
        lead.drift_uv_q14 = 0

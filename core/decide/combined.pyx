"""The default rule: one state machine for each watched series. docs/algorithms/alarms.md describes it.

`change_state` alone changes a state, and `move_baseline` alone moves a watched baseline. Neither is called for a
lead that cannot be seen.
Overflow: series and baselines are int16 in Q8, so a displacement is at most 2^24, and every level that follows it too.
"""
from libc.stdint cimport int16_t, int32_t, uint8_t

from ..arithmetic cimport (
    abs32, clamp32, clear, divide, divide_wide, fraction, max32, min32, multiply_wide, saturate, shift_round, sign32,
)
from .episodes cimport QUIET_S, Episode, episodes_offer
from ..interface cimport (
    EVIDENCE_LEVEL, EVIDENCE_STEP, FEATURE_ANGLE_DOWN, FEATURE_ANGLE_UP, FEATURE_INDEX, FEATURE_ST60, MOVE_CARRIED,
    MOVE_DRIFT, MOVE_PERSISTENT, MOVE_RETURN, MOVE_SHIFT, N_FEATURES, STATE_ISCHEMIC, STATE_LEARNING, STATE_PERSISTENT,
    STATE_SUSPECT, STATE_WATCHING, STATUS_LOW_SENSITIVITY, STATUS_OUT_OF_REACH, Config, LeadConfig, SecondEvent,
    ShiftEvent,
)
from ..plan cimport HAS_FULL
from .series cimport (
    Series, series_follow_drift, series_has, series_level_q8, series_median_q8, series_move_baseline, series_reference,
)
from .shifts cimport Shift, shifts_explain, shifts_look, shifts_remainder_uv, toward
from .steps cimport ANGLE_RANGE_Q15, Watch, steps_test
from .thresholds cimport Thresholds, thresholds_find, thresholds_scale, thresholds_step_q8


cdef enum:  # tuned: on real ischemia, with bench/fit_alarm
    VARIABILITIES_Q8 = 1363  # the noise is this many times the variability ...
    JITTERS_Q8 = 195  # ... and this many times the jitter, which is quicker to see a burst
    FIRST_VARIABILITY_Q8 = 74  # the variability starts at this fraction of the baseline's sigma
    SUSPECT_Q8 = 142  # a lead is suspect beyond this fraction of the least displacement, and back within it

cdef enum:  # tuned: by hand, on Holter records with drawn occlusions and shifts
    PRESENT_S = 7  # the displacement follows the median of so many seconds, which drops a run of bad beats ...
    SMOOTHING_Q4 = 3  # ... by this fraction of the way in each second
    TREND_BITS = 5  # the trend's time constant is 2^n s, about that of an occlusion
    VARIABILITY_BITS = 9  # the variability's is 2^n s, too long for an occlusion to raise its own threshold
    MOST_VARIABILITIES = 2  # one second counts for at most so many times the variability, for the same reason
    LAPSE_S = 2  # a second below the threshold takes so many off the time that a displacement has lasted
    TRIAL_S = 50  # a step must stand this long to be a shift; by then an occlusion has outgrown it
    GRACE_S = 6  # a step on trial may fail for this long and still hold the alarm, since the medians lag
    FADING_S = 30  # a shift that fades within this time is taken back
    PLATEAU_BITS = 7  # the plateau follows by at most one threshold in 2^n s
    SETTLED_S = 120  # an episode has settled when ST has been steady for this long
    PERSISTENT_S = 1200  # after this long, the steady level becomes the baseline
    ANGLE_SIGMAS = 4  # the noise of an angle, in sigmas of its baseline
    INSENSITIVE_SETTINGS = 3  # a threshold of so many times its setting is reported, until it is a sixth lower


ctypedef struct Trial:  # one watcher in one second
    Watch watch
    Watcher *watcher
    Thresholds thresholds
    int32_t feature


cdef void move_baseline(const Trial *trial, int32_t change_q14, int32_t why) noexcept nogil:
    """Tells the second why. Drift is slow enough for the displacement to follow by itself, and a carried one stays."""
    cdef Watcher *watcher = trial.watcher
    cdef int32_t moved_q8 = series_move_baseline(trial.watch.series, trial.feature, change_q14)
    trial.watch.second.baseline_move = max32(trial.watch.second.baseline_move, why)
    if why == MOVE_DRIFT or why == MOVE_CARRIED:
        return
    watcher.away_q8 -= moved_q8
    watcher.trend_q8 = watcher.plateau_q8 = watcher.away_q8
    watcher.lasted_s = 0
    clear(&watcher.shift, sizeof(Shift))
    if why == MOVE_RETURN:
        watcher.former_q8 -= moved_q8
    else:
        watcher.former_q8 = -moved_q8
        watcher.former_s = FADING_S if why == MOVE_SHIFT else FORMER_S


cdef void find_thresholds(Trial *trial, const Heart *heart, int32_t qrs_uv) noexcept nogil:
    cdef const Config *config = trial.watch.config
    cdef const Series *series = trial.watch.series
    cdef Watcher *watcher = trial.watcher
    cdef int32_t raised_q8, noise_q8 = 0, rise_bpm_q4 = 0, sigma_q8 = series_reference(series, trial.feature).sigma_q8
    if HAS_FULL and trial.feature != FEATURE_ST60:
        trial.thresholds.plain_q8 = config.angle_shift_q7 << 8
        raised_q8 = min32(ANGLE_SIGMAS * sigma_q8, 1 << 24)
    else:
        if watcher.variability_q12 == 0:  # a rise while the baseline was learnt has swollen its sigma, not the jitter
            sigma_q8 = min32(sigma_q8, 2 * series.jitter_q8[series.paced] + 256)
            watcher.variability_q12 = fraction(16 * sigma_q8, FIRST_VARIABILITY_Q8)
        trial.thresholds.plain_q8 = config.st_shift_uv << 8
        raised_q8 = min32(qrs_uv, 65535) * config.st_shift_qr_q12 >> 4
        noise_q8 = fraction(watcher.variability_q12 >> 4, VARIABILITIES_Q8)
        noise_q8 += fraction(series.jitter_q8[series.paced], JITTERS_Q8)
        rise_bpm_q4 = heart.rate.rise_bpm_q4
    trial.thresholds.setting_q8 = max32(trial.thresholds.plain_q8, raised_q8)
    thresholds_find(&trial.thresholds, config, noise_q8, rise_bpm_q4, heart.n_displaced > watcher.is_displaced)
    watcher.least_q8 = trial.thresholds.least_q8


cdef void follow_levels(const Trial *trial) noexcept nogil:
    cdef const Watch *watch = &trial.watch
    cdef Watcher *watcher = trial.watcher
    cdef int32_t present_q8 = series_median_q8(watch.series, trial.feature, PRESENT_S, watch.scratch)
    cdef int32_t distance_q12, resting_q8 = trial.thresholds.resting_q8
    present_q8 -= series_level_q8(watch.series, trial.feature)
    watcher.away_q8 += shift_round((present_q8 - watcher.away_q8) * SMOOTHING_Q4, 4)
    if trial.feature == FEATURE_ST60 and watcher.state < STATE_PERSISTENT:
        distance_q12 = min32(abs32(watcher.away_q8 - watcher.trend_q8), 1 << 24) * 16
        distance_q12 = min32(distance_q12, MOST_VARIABILITIES * watcher.variability_q12 + 4096)
        watcher.variability_q12 += shift_round(distance_q12 - watcher.variability_q12, VARIABILITY_BITS)
    watcher.trend_q8 += shift_round(watcher.away_q8 - watcher.trend_q8, TREND_BITS)
    watcher.plateau_q8 += shift_round(
        clamp32(watcher.away_q8 - watcher.plateau_q8, -resting_q8, resting_q8), PLATEAU_BITS
    )


cdef bint is_beyond(const Watcher *watcher, int32_t threshold_q8) noexcept nogil:
    """Whether the displacement is large enough for suspicion, by this threshold."""
    return abs32(watcher.away_q8) > fraction(threshold_q8, SUSPECT_Q8)


cdef bint try_shift(const Trial *trial, const Heart *heart, ShiftEvent *event) noexcept nogil:
    """Runs a second of the trial of a sudden step. Returns 1 while the alarm must wait for the verdict."""
    cdef const Config *config = trial.watch.config
    cdef Watcher *watcher = trial.watcher
    cdef Shift *shift = &watcher.shift
    cdef int32_t step_q8, explains
    if trial.watch.episode.is_open or watcher.state >= STATE_PERSISTENT:  # nothing is excused in an episode
        clear(shift, sizeof(Shift))
    elif heart.has_new_points and is_beyond(watcher, watcher.least_q8):
        shifts_look(shift, heart.trends, config.n_leads, trial.watch.second.lead, watcher.away_q8, watcher.least_q8)
    if shift.step_uv == 0:
        return 0
    shift.age_s = <uint8_t>(shift.age_s + 1)
    explains = shifts_explain(shift, heart.trends, watcher.away_q8, watcher.least_q8, thresholds_scale(config))
    shift.doubted_s = <uint8_t>(0 if explains else shift.doubted_s + 1)
    if shift.age_s < TRIAL_S:
        return shift.doubted_s <= GRACE_S
    step_q8 = 256 * shifts_remainder_uv(shift, heart.trends + trial.watch.second.lead)
    step_q8 = toward(watcher.away_q8, step_q8)
    if explains and abs32(step_q8) >= 256:
        event.st_step_uv = shift_round(step_q8, 8)
        event.cause = shift.cause
        event.qrs_change_q12 = shift.qrs_change_q12
        move_baseline(trial, step_q8 * 64, MOVE_SHIFT)
    clear(shift, sizeof(Shift))
    return 0


cdef bint has_stepped(const Trial *trial, bint counts) noexcept nogil:
    """The GLRT. T is in sigmas of the baseline. Where the jitter has outgrown that, its threshold grows in step."""
    cdef const Watch *watch = &trial.watch
    cdef int32_t threshold_q8, sigma_q8, noise_q8, feature = trial.feature
    if watch.config.economy and not (counts or watch.config.glrt_always):
        return 0
    threshold_q8 = thresholds_step_q8(watch.config)
    sigma_q8 = series_reference(watch.series, feature).sigma_q8
    noise_q8 = watch.series.jitter_q8[watch.series.paced]
    if feature == FEATURE_ST60 and noise_q8 > sigma_q8:
        threshold_q8 = saturate(
            divide_wide(multiply_wide(threshold_q8, noise_q8), sigma_q8), 1 << 30, watch.saturations
        )
    watch.second.threshold_q8[feature] = threshold_q8
    return steps_test(watch, feature, trial.watcher.away_q8 if counts else 0)


cdef bint find_evidence(const Trial *trial, bint must_wait) noexcept nogil:
    """A displacement that came as a step, or that has lasted. In a settled episode, it is one from the plateau.

    It is offered unless an episode is open. Then it must be fresh, and come after all had settled, to open another.
    """
    cdef const Watch *watch = &trial.watch
    cdef Watcher *watcher = trial.watcher
    cdef int32_t fresh_q8 = watcher.away_q8 - toward(watcher.away_q8, watcher.plateau_q8)
    cdef int32_t away_q8 = watcher.away_q8, threshold_q8 = trial.thresholds.lasting_q8
    cdef int32_t kind = EVIDENCE_LEVEL, lasted_s = 0, statistic_q8
    if watcher.state == STATE_PERSISTENT:
        away_q8 = fresh_q8
        threshold_q8 = max32(threshold_q8, abs32(watcher.plateau_q8) >> 1)
    statistic_q8 = abs32(away_q8)
    if watcher.lasted_s or statistic_q8 > threshold_q8:
        lasted_s = sign32(away_q8) * watcher.lasted_s
        if statistic_q8 > threshold_q8:
            lasted_s = clamp32(lasted_s + 1, 1, watch.config.sustain_s)
        else:
            lasted_s = max32(lasted_s - LAPSE_S, 0)
        watcher.lasted_s = <int16_t>(sign32(away_q8) * lasted_s)
    if has_stepped(trial, watcher.state < STATE_PERSISTENT and statistic_q8 > watcher.least_q8 and not must_wait):
        kind = EVIDENCE_STEP
        statistic_q8 = watch.second.statistic_q8[trial.feature]
        threshold_q8 = watch.second.threshold_q8[trial.feature]
    elif lasted_s < watch.config.sustain_s or must_wait or watcher.state == STATE_ISCHEMIC:
        return 0
    if not watch.episode.is_open or (watch.episode.quiet_s == QUIET_S and abs32(fresh_q8) > watcher.least_q8):
        episodes_offer(watch.episode, watch.second.lead, trial.feature, kind, statistic_q8, threshold_q8)
    return 1


cdef void follow_course(const Trial *trial) noexcept nogil:
    """Counts how long the series has been back, and how long steady. Noise that hides an episode is no recovery."""
    cdef Watcher *watcher = trial.watcher
    cdef const Series *series = trial.watch.series
    cdef int32_t size_q8 = abs32(watcher.away_q8), resting_q8 = trial.thresholds.resting_q8
    cdef int32_t is_back = not is_beyond(watcher, watcher.least_q8)
    if watcher.state >= STATE_PERSISTENT:
        watcher.peak_q8 = max32(watcher.peak_q8, size_q8)
        if trial.feature == FEATURE_ST60:
            size_q8 = max32(size_q8, series.jitter_q8[series.paced])
        is_back = abs32(watcher.away_q8) < resting_q8 and 2 * size_q8 < watcher.peak_q8
        watcher.steady_s = <int16_t>(watcher.steady_s + 1)
        if 2 * abs32(watcher.trend_q8 - watcher.anchor_q8) > resting_q8:
            watcher.anchor_q8 = watcher.trend_q8
            watcher.steady_s = 0
    watcher.back_s = <int16_t>(watcher.back_s + (watcher.back_s < 600) if is_back else 0)


cdef void change_state(const Trial *trial, bint has_evidence) noexcept nogil:
    cdef Watcher *watcher = trial.watcher
    cdef int32_t state = watcher.state
    if has_evidence:
        state = STATE_ISCHEMIC
        watcher.anchor_q8 = watcher.away_q8
        watcher.peak_q8 = abs32(watcher.away_q8)
        watcher.back_s = watcher.steady_s = watcher.lasted_s = 0
    elif state <= STATE_WATCHING:
        state = STATE_WATCHING if watcher.back_s else STATE_SUSPECT
    elif watcher.back_s >= trial.watch.config.clear_s:
        state = STATE_WATCHING
        watcher.lasted_s = 0
    elif state == STATE_ISCHEMIC and watcher.steady_s >= SETTLED_S:
        state = STATE_PERSISTENT
        watcher.plateau_q8 = watcher.trend_q8
        watcher.lasted_s = 0
    elif state == STATE_PERSISTENT and watcher.steady_s >= PERSISTENT_S:
        state = STATE_WATCHING
        move_baseline(trial, watcher.trend_q8 * 64, MOVE_PERSISTENT)
        trial.watch.episode.has_persisted = 1
    watcher.state = <uint8_t>state


cdef void watch_series(Trial *trial, Heart *heart, int32_t qrs_uv, ShiftEvent *shift) noexcept nogil:
    cdef Watcher *watcher = trial.watcher
    cdef const Thresholds *thresholds = &trial.thresholds
    cdef int32_t must_wait = 0, drift_s = trial.watch.config.drift_s, has_evidence, drift_q8
    find_thresholds(trial, heart, qrs_uv)
    follow_levels(trial)
    if watcher.former_s:
        watcher.former_s = <int16_t>(watcher.former_s - 1)
        drift_q8 = toward(watcher.away_q8, watcher.former_q8)
        if drift_q8 and watcher.state < STATE_PERSISTENT and is_beyond(watcher, watcher.least_q8):
            move_baseline(trial, drift_q8 * 64, MOVE_RETURN)
    if trial.feature == FEATURE_ST60:
        must_wait = try_shift(trial, heart, shift)
    has_evidence = find_evidence(trial, must_wait)
    follow_course(trial)
    change_state(trial, has_evidence)
    if drift_s and watcher.state < STATE_PERSISTENT:
        drift_q8 = clamp32(watcher.away_q8, -thresholds.drift_q8, thresholds.drift_q8)
        move_baseline(trial, divide(drift_q8 * 64, drift_s), MOVE_DRIFT)
    trial.watch.episode.changing |= watcher.state == STATE_ISCHEMIC


cdef void watch_st(Trial *trial, Heart *heart, int32_t qrs_uv, ShiftEvent *shift) noexcept nogil:
    cdef Watcher *watcher = trial.watcher
    cdef const Thresholds *thresholds = &trial.thresholds
    cdef int32_t limit_q8
    trial.feature = FEATURE_ST60
    watch_series(trial, heart, qrs_uv, shift)
    limit_q8 = thresholds.setting_q8 * INSENSITIVE_SETTINGS
    watcher.is_insensitive = watcher.least_q8 > limit_q8 - (thresholds.setting_q8 >> 1) * watcher.is_insensitive
    watcher.is_displaced = is_beyond(watcher, thresholds.alone_q8)
    watcher.is_calm = watcher.state == STATE_WATCHING and 2 * thresholds.resting_q8 <= limit_q8
    heart.n_displaced_now = <int16_t>(heart.n_displaced_now + watcher.is_displaced)
    trial.watch.second.least_st_uv_q8 = watcher.least_q8
    if watcher.is_insensitive:
        trial.watch.second.status = STATUS_LOW_SENSITIVITY


cdef void watch_angles(Trial *trial, Heart *heart) noexcept nogil:
    """For a lead whose front end removes ST."""
    cdef int32_t feature, in_reach = 0
    for feature in range(FEATURE_ANGLE_UP, FEATURE_ANGLE_DOWN + 1):
        trial.feature = feature
        watch_series(trial, heart, 0, NULL)
        in_reach |= trial.watcher.least_q8 < ANGLE_RANGE_Q15
        trial.watcher += 1
    if not in_reach:
        trial.watch.second.status = STATUS_OUT_OF_REACH


cdef inline bint is_watched_feature(int32_t feature, int32_t st_valid) noexcept nogil:
    return feature != FEATURE_INDEX and (feature == FEATURE_ST60) == st_valid


cdef int32_t combined_watch(
    Watcher *watchers, Episode *episode, Series *series, Heart *heart, const Config *config,
    const LeadConfig *lead_config, int32_t qrs_uv, SecondEvent *second, ShiftEvent *shift, int32_t *scratch,
    int32_t *saturations
) noexcept nogil:
    """Tests the newest second of a lead that is monitoring, and fills in `second`, and `shift` if there is one.

    Returns the ST displacement in uV in the second in which the lead becomes suspect, and else 0.
    `scratch` holds `alarms_words` words.
    """
    cdef Trial trial
    cdef int32_t feature, state = watchers.state
    trial.watch.config = config
    trial.watch.series = series
    trial.watch.episode = episode
    trial.watch.second = second
    trial.watch.scratch = scratch
    trial.watch.saturations = saturations
    trial.watcher = watchers
    episode.watched = 1
    if HAS_FULL and not config.st_only:  # the other series are only reported
        for feature in range(N_FEATURES):
            if series_has(series, feature) and not is_watched_feature(feature, lead_config.st_valid):
                if feature != FEATURE_INDEX:
                    steps_test(&trial.watch, feature, 0)
                if config.drift_s and not episode.is_open:
                    series_follow_drift(series, feature, config.drift_s)
    if HAS_FULL and not lead_config.st_valid:
        watch_angles(&trial, heart)
        return 0
    watch_st(&trial, heart, qrs_uv, shift)
    if state <= STATE_WATCHING and watchers.state > STATE_WATCHING:
        return sign32(watchers.away_q8) * max32(shift_round(abs32(watchers.away_q8), 8), 1)
    return 0


cdef void combined_carry(Watcher *watchers, Series *series, int32_t st_valid, SecondEvent *second) noexcept nogil:
    """For the new baseline of a second rhythm: a displacement that was there before must not be learnt as normal."""
    cdef Trial trial
    cdef int32_t i
    trial.watch.series = series
    trial.watch.second = second
    for i in range(2 - st_valid):
        trial.watcher = watchers + i
        trial.feature = FEATURE_ST60 if st_valid else i
        move_baseline(&trial, -watchers[i].away_q8 * 64, MOVE_CARRIED)


cdef void combined_hold(
    Watcher *watchers, Episode *episode, bint is_seen, int32_t st_valid, SecondEvent *second
) noexcept nogil:
    """For every lead, seen or not: tells its state, and keeps the episode open if it was last seen displaced."""
    cdef int32_t i
    second.state = STATE_LEARNING
    if not is_seen:
        watchers.is_displaced = 0
        clear(&watchers.shift, sizeof(Shift))
    for i in range(2 - st_valid):
        second.state = max32(second.state, watchers[i].state)
        episode.displaced |= watchers[i].state >= STATE_PERSISTENT or abs32(watchers[i].away_q8) > watchers[i].least_q8

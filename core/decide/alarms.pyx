"""A second in the life of the alarm: each lead's series grows and its rule is applied; then episodes open and close."""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from ..arithmetic cimport abs32, clear, max32, min32
from .combined cimport Watcher, combined_carry, combined_hold, combined_watch, combined_watchers
from .episodes cimport Episode, episodes_announce, episodes_decide
from .glrt cimport glrt_words
from ..interface cimport (
    ABSENT, DETECTOR_ALL, ENDING_RESTARTED, EVENT_ONSET, EVENT_SECOND, EVENT_SHIFT, FEATURE_ST60, MOVE_NONE,
    N_FEATURES, RULE_COMBINED, RULE_INDEX, STATE_ISCHEMIC, STATE_LEARNING, STATE_WATCHING,
    STATUS_LEARNING, STATUS_MONITORING, Config, LeadConfig, OnsetEvent, SecondEvent, ShiftEvent, Sink,
)
from ..plan cimport HAS_COMBINED, HAS_PUBLISHED, MOST_EPISODES
from .published cimport published_watch
from .series cimport (
    BASELINE_SLOTS, HAMPEL_BEATS, Series, Track, series_add_beat, series_close_second, series_level_q8,
    series_most_tracks, series_start, series_store_length, series_track,
)
from .shifts cimport BeatTrend, shifts_add_beat, shifts_close_point
from .thresholds cimport Rate, thresholds_follow_rate, thresholds_rate_has_risen


cdef inline bint is_combined(const Alarms *alarms) noexcept nogil:
    return HAS_COMBINED and (not HAS_PUBLISHED or alarms.watchers != NULL)


cdef inline Watcher *watchers_of(const Alarms *alarms, int32_t lead) noexcept nogil:
    return alarms.watchers + lead * combined_watchers(alarms.config)


cdef int32_t alarms_words(const Config *config) noexcept nogil:
    """How much scratch all of the alarm's stages need."""
    return max32(glrt_words(config.glrt_window_s, config.glrt_transition_s), BASELINE_SLOTS)


cdef int32_t alarms_lay_out(Alarms *alarms, char *memory, const Config *config) noexcept nogil:
    """Returns the size of the arrays that the rule needs. Unless `alarms` is NULL, it gets them from `memory`."""
    cdef int32_t n = config.n_leads, n_combined = n if config.rule == RULE_COMBINED else 0
    cdef int32_t tracks = n * sizeof(Series)
    cdef int32_t watchers = tracks + n * series_most_tracks(config) * sizeof(Track)
    cdef int32_t trends = watchers + n_combined * combined_watchers(config) * sizeof(Watcher)
    cdef int32_t stores = trends + n_combined * sizeof(BeatTrend)
    if alarms != NULL:
        alarms.config = config
        alarms.series = <Series *>memory
        alarms.tracks = <Track *>(memory + tracks)
        alarms.watchers = <Watcher *>(memory + watchers) if n_combined else NULL
        alarms.heart.trends = <BeatTrend *>(memory + trends)
        alarms.stores = <int16_t *>(memory + stores)
        alarms.needed_s = 1 if n_combined else (0 if config.rule == RULE_INDEX else config.glrt_window_s)
    return stores + n * 2 * series_store_length(config)


cdef void alarms_start(Alarms *alarms) noexcept nogil:
    """Forgets all but the lead configs' baselines. Open episodes are cut short."""
    cdef const Config *config = alarms.config
    cdef int32_t i, n_tracks = series_most_tracks(config), length = series_store_length(config)
    clear(&alarms.heart.rate, sizeof(Rate))
    alarms.heart.has_new_points = 0
    alarms.heart.n_displaced = 0
    for i in range(MOST_EPISODES):
        alarms.episodes[i].is_cut_short |= alarms.episodes[i].is_open
        alarms.any_cut_short |= alarms.episodes[i].is_open
        alarms.episodes[i].is_open = 0
    for i in range(config.n_leads):
        series_start(
            alarms.series + i, alarms.tracks + i * n_tracks, alarms.stores + i * length, config, alarms.lead_configs + i
        )
    if is_combined(alarms):
        clear(alarms.watchers, config.n_leads * combined_watchers(config) * sizeof(Watcher))
        clear(alarms.heart.trends, config.n_leads * sizeof(BeatTrend))


cdef void alarms_close_cut_short(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil:
    """Sends the closing events that a call without a sink has left."""
    cdef int32_t detector
    alarms.any_cut_short = 0
    for detector in range(MOST_EPISODES):
        if alarms.episodes[detector].is_cut_short:
            alarms.episodes[detector].is_cut_short = 0
            episodes_announce(alarms.episodes + detector, detector, ENDING_RESTARTED, sample, sink, context)


cdef bint alarms_take_beat(
    Alarms *alarms, int32_t lead, const int32_t *values, const int32_t *qrs_measures, int32_t paced
) noexcept nogil:
    """Takes a usable beat's int16 values, by feature. Returns 1 if its ST is so far out that every beat is wanted."""
    cdef Series *series = alarms.series + lead
    cdef int32_t least_q8
    series_add_beat(series, values, paced)
    if not is_combined(alarms):
        return 0
    shifts_add_beat(alarms.heart.trends + lead, qrs_measures, values[FEATURE_ST60])
    least_q8 = watchers_of(alarms, lead).least_q8
    if not (alarms.lead_configs[lead].st_valid and least_q8 and series.ready[paced]):
        return 0
    # With the support of another lead, little more than two thirds of the threshold can alarm.
    return 3 * abs32(values[FEATURE_ST60] * 256 - series_level_q8(series, FEATURE_ST60)) > 2 * least_q8


cdef int32_t alarms_close_second(Alarms *alarms, SecondEvent *second) noexcept nogil:
    """Extends the series of the lead of `second`, whose status is set, and fills in its values and baselines.

    Returns 1 if a baseline has been completed.
    """
    cdef Series *series = alarms.series + second.lead
    cdef BeatTrend *trend = alarms.heart.trends + second.lead
    cdef int32_t feature, learnt, needed_s = alarms.needed_s
    cdef int32_t was_ready = series.ready[series.paced], is_same_rhythm = series.paced == series.window_paced
    cdef int32_t seen = second.status == STATUS_MONITORING and series.n_recent > 0
    learnt = series_close_second(series, alarms.config, seen, alarms.scratch)
    second.baseline_move = MOVE_NONE
    if is_combined(alarms):
        trend.seen_s = <uint8_t>(trend.seen_s + (trend.seen_s < 255) if seen and is_same_rhythm else 0)
        if learnt and series.ready[1 - series.paced]:
            combined_carry(watchers_of(alarms, second.lead), series, alarms.lead_configs[second.lead].st_valid, second)
    elif needed_s == 0:  # the index's bin may change while the monitor runs
        needed_s = min32(alarms.config.index_bin_s, alarms.config.glrt_window_s)
    if second.status == STATUS_MONITORING and not (seen and was_ready and series.n_window >= needed_s):
        second.status = STATUS_LEARNING
    second.paced = series.paced
    second.least_st_uv_q8 = ABSENT
    for feature in range(N_FEATURES):
        second.value[feature] = second.level_q8[feature] = ABSENT
        second.statistic_q8[feature] = second.threshold_q8[feature] = ABSENT
    for feature in range(series.first, series.first + series.n_tracks):
        if seen:
            second.value[feature] = series_track(series, feature).value
        if series.ready[series.paced]:
            second.level_q8[feature] = series_level_q8(series, feature)
    return learnt


cdef void alarms_watch(Alarms *alarms, int32_t qrs_uv, SecondEvent *second, Sink sink, void *context) noexcept nogil:
    """Applies the rule to the lead of `second` if it is monitoring. Sends `second`, and any onset or shift."""
    cdef int32_t i = second.lead, is_seen = second.status == STATUS_MONITORING
    cdef const LeadConfig *lead_config = alarms.lead_configs + i
    cdef Series *series = alarms.series + i
    cdef Episode unheard
    cdef Episode *episode = &unheard
    cdef OnsetEvent onset
    cdef ShiftEvent shift
    onset.st_displacement_uv = shift.st_step_uv = 0
    if lead_config.detector < DETECTOR_ALL:  # none
        clear(&unheard, sizeof(Episode))
    else:
        episode = alarms.episodes + lead_config.detector
    if is_combined(alarms):
        if is_seen:
            onset.st_displacement_uv = combined_watch(
                watchers_of(alarms, i), episode, series, &alarms.heart, alarms.config, lead_config, qrs_uv, second,
                &shift, alarms.scratch, alarms.saturations
            )
        combined_hold(watchers_of(alarms, i), episode, is_seen, lead_config.st_valid, second)
    elif HAS_PUBLISHED:
        if is_seen:
            published_watch(
                episode, series, alarms.config, lead_config, qrs_uv, second, alarms.scratch, alarms.saturations
            )
        second.state = STATE_WATCHING if series.ready[0] else STATE_LEARNING
        if episode.is_open and episode.opening.lead == i:
            second.state = STATE_ISCHEMIC
    sink(context, EVENT_SECOND, second)
    if onset.st_displacement_uv and lead_config.detector >= DETECTOR_ALL:
        onset.sample = second.sample
        onset.lead = i
        sink(context, EVENT_ONSET, &onset)
    if shift.st_step_uv:
        shift.sample = second.sample
        shift.lead = i
        sink(context, EVENT_SHIFT, &shift)


cdef bint alarms_is_calm(const Alarms *alarms, const SecondEvent *second) noexcept nogil:
    """Whether economy mode may rest after this second, of a lead that the combined rule watches by its ST."""
    cdef const Series *series = alarms.series + second.lead
    if second.status == STATUS_LEARNING:  # a noisy baseline needs every beat, and so does a second rhythm's short one
        return (
            series.n_recent == HAMPEL_BEATS and not series.ready[1 - series.paced]
            and series.jitter_q8[series.paced] <= alarms.config.st_shift_uv * 128
        )
    return second.status == STATUS_MONITORING and watchers_of(alarms, second.lead).is_calm


cdef void alarms_decide(Alarms *alarms, int32_t rr_q4, uint32_t sample, Sink sink, void *context) noexcept nogil:
    """Ends a second in which every lead has been closed and watched. The mean RR is 1 to 750 ticks, or 0 if unknown."""
    cdef int32_t i, clear_s = alarms.config.clear_s
    cdef Episode *episode
    if rr_q4:
        thresholds_follow_rate(&alarms.heart.rate, rr_q4)
    if is_combined(alarms):
        clear_s = 1  # each lead has waited for itself
        alarms.heart.n_displaced = alarms.heart.n_displaced_now
        alarms.heart.n_displaced_now = 0
        alarms.heart.has_new_points = not alarms.heart.has_new_points
        if alarms.heart.has_new_points:
            for i in range(alarms.config.n_leads):
                shifts_close_point(alarms.heart.trends + i)
    for i in range(MOST_EPISODES):
        episode = alarms.episodes + i
        if episode.watched:
            episodes_decide(episode, i, clear_s, thresholds_rate_has_risen(&alarms.heart.rate), sample, sink, context)
        episode.watched = episode.displaced = episode.changing = 0

"""A second in the life of the alarm: each lead's series grows and its rule is applied; then shifts and episodes."""
from libc.stdint cimport int16_t, int32_t, uint32_t

from ..arithmetic cimport abs32, clear, max32, min32, shift_round, sign32
from ..arrays cimport address
from .combined cimport (
    CombinedLead, combined_end_episode, combined_open_episode, combined_take_step, combined_watch,
)
from .episodes cimport Episode, episodes_announce, episodes_decide
from ..events cimport Collector, collect
from .glrt cimport glrt_words
from ..interface cimport (
    ABSENT, DETECTOR_NONE, ENDING_NONE, ENDING_RESTARTED, EVENT_ONSET, EVENT_SECOND, EVENT_SHIFT,
    N_DETECTORS, N_FEATURES, RULE_COMBINED, RULE_INDEX, STATUS_LEARNING, STATUS_MONITORING, Config, LeadConfig,
    OnsetEvent, SecondEvent, ShiftEvent, Sink,
)
from .published cimport published_watch
from .rate cimport Rate, rate_follow
from .series cimport (
    Series, Track, series_add_beat, series_close_second, series_has, series_level_q8, series_most_tracks, series_start,
    series_store_length, series_track,
)
from .shifts cimport (
    N_QRS_MEASURES, SHIFT_WORDS, QrsTrend, Shift, shifts_add_beat, shifts_close_second, shifts_find, shifts_step_uv,
    shifts_undone_q8,
)

import numpy as np

from ..arrays import config_records, integers


cdef enum:  # tuned: on drawn shifts over Holter records
    SEARCH_S = 8  # a displaced lead is searched for a shift this often, and before any alarm
    LASTING_S = 30  # unless an alarm is at hand, a step must have lasted this long: many go by themselves
    UNDO_S = 600  # within this time, a shift that fades away is taken back


cdef int32_t alarms_words(const Config *config) noexcept nogil:
    """How much scratch all of the alarm's stages need."""
    return max32(glrt_words(config.glrt_window_s, config.glrt_transition_s), SHIFT_WORDS)


cdef void alarms_start(Alarms *alarms) noexcept nogil:
    """Forgets all but the lead configs' baselines. Open episodes are cut short."""
    cdef const Config *config = alarms.config
    cdef int32_t i, n_tracks = series_most_tracks(config), length = series_store_length(config)
    clear(&alarms.rate, sizeof(Rate))
    alarms.to_search_s = alarms.undo_s = 0
    for i in range(N_DETECTORS):
        alarms.episodes[i].is_cut_short |= alarms.episodes[i].is_open
        alarms.any_cut_short |= alarms.episodes[i].is_open
        alarms.episodes[i].is_open = 0
    for i in range(config.n_leads):
        series_start(
            alarms.series + i, alarms.tracks + i * n_tracks, alarms.stores + i * length, config, alarms.lead_configs + i
        )
        if config.rule == RULE_COMBINED:
            clear(alarms.combined + i, sizeof(CombinedLead))
            clear(alarms.trends + i, sizeof(QrsTrend))


cdef void alarms_close_cut_short(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil:
    """Sends the closing events that a call without a sink has left."""
    cdef int32_t detector
    alarms.any_cut_short = 0
    for detector in range(N_DETECTORS):
        if alarms.episodes[detector].is_cut_short:
            alarms.episodes[detector].is_cut_short = 0
            episodes_announce(alarms.episodes + detector, detector, ENDING_RESTARTED, sample, sink, context)


cdef int32_t needed_window_s(const Config *config) noexcept nogil:
    if config.rule == RULE_COMBINED:
        return 1
    return min32(config.index_bin_s, config.glrt_window_s) if config.rule == RULE_INDEX else config.glrt_window_s


cdef int32_t alarms_close_second(Alarms *alarms, SecondEvent *second) noexcept nogil:
    """Extends the series of the lead of `second`, whose status is set, and fills in its values and baselines.

    Returns 1 if a baseline has been completed.
    """
    cdef Series *series = alarms.series + second.lead
    cdef int32_t feature, has, learnt, can_alarm
    cdef int32_t was_ready = series.ready[series.paced], next_window = series.next_window
    cdef int32_t seen = second.status == STATUS_MONITORING and series.n_recent > 0
    learnt = series_close_second(series, alarms.config, seen, alarms.scratch)
    if alarms.config.rule == RULE_COMBINED and series.next_window != next_window:
        shifts_close_second(alarms.trends + second.lead)
    can_alarm = seen and was_ready and series.n_window >= needed_window_s(alarms.config)
    if second.status == STATUS_MONITORING and not can_alarm:
        second.status = STATUS_LEARNING
    second.paced = series.paced
    second.least_st_uv_q8 = ABSENT
    for feature in range(N_FEATURES):
        has = series_has(series, feature)
        second.value[feature] = series_track(series, feature).value if seen and has else ABSENT
        second.level_q8[feature] = series_level_q8(series, feature) if series.ready[series.paced] and has else ABSENT
        second.statistic_q8[feature] = second.threshold_q8[feature] = ABSENT
    return learnt


cdef void alarms_watch(Alarms *alarms, int32_t qrs_uv, SecondEvent *second, Sink sink, void *context) noexcept nogil:
    """Applies the rule to the lead of `second` if it is monitoring, and sends `second` and any onset."""
    cdef int32_t i = second.lead
    cdef const LeadConfig *lead_config = alarms.lead_configs + i
    cdef Episode unheard
    cdef Episode *episode = &unheard
    cdef OnsetEvent onset
    onset.st_displacement_uv = 0
    if second.status == STATUS_MONITORING:
        if lead_config.detector == DETECTOR_NONE:
            clear(&unheard, sizeof(Episode))
        else:
            episode = alarms.episodes + lead_config.detector
        if alarms.config.rule == RULE_COMBINED:
            onset.st_displacement_uv = combined_watch(
                alarms.combined + i, episode, alarms.series + i, &alarms.rate, alarms.config, lead_config, qrs_uv,
                second, alarms.scratch, alarms.saturations
            )
        else:
            published_watch(
                episode, alarms.series + i, alarms.config, lead_config, qrs_uv, second, alarms.scratch,
                alarms.saturations
            )
    sink(context, EVENT_SECOND, second)
    if onset.st_displacement_uv and lead_config.detector != DETECTOR_NONE:
        onset.sample = second.sample
        onset.lead = i
        sink(context, EVENT_ONSET, &onset)


cdef int32_t take_step(
    Alarms *alarms, int32_t lead, int32_t age_s, int32_t step_uv, uint32_t sample, Sink sink, void *context
) noexcept nogil:
    """A lead's step in the last shift joins its baseline, and is no evidence. Returns as much of it as does."""
    cdef int32_t detector = alarms.lead_configs[lead].detector
    cdef ShiftEvent event
    event.st_step_uv = combined_take_step(alarms.combined + lead, alarms.series + lead, age_s, step_uv)
    if event.st_step_uv == 0:
        return 0
    if detector != DETECTOR_NONE and alarms.episodes[detector].best.lead == lead:
        alarms.episodes[detector].best_margin_q8 = 0
    event.sample = sample
    event.lead = lead
    event.cause = alarms.shift.cause
    event.qrs_change_q12 = alarms.shift.qrs_change_q12
    sink(context, EVENT_SHIFT, &event)
    return event.st_step_uv


cdef void undo_shift(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil:
    """Gives back as much of the last shift as the QRS says has faded."""
    cdef int32_t i, due_uv
    cdef int32_t undone_q8 = shifts_undone_q8(alarms.trends + alarms.shift.lead, &alarms.shift, alarms.scratch)
    cdef CombinedLead *lead
    for i in range(alarms.config.n_leads):
        lead = alarms.combined + i
        due_uv = shift_round(abs32(lead.step_uv) * undone_q8, 8) - lead.undone_uv
        if due_uv > 0:
            lead.undone_uv += abs32(take_step(alarms, i, 0, -sign32(lead.step_uv) * due_uv, sample, sink, context))


cdef void explain(
    Alarms *alarms, int32_t lead, int32_t least_age_s, uint32_t sample, Sink sink, void *context
) noexcept nogil:
    """Takes out of every lead the shift that has displaced this one: the last one's fading, or a new one."""
    cdef int32_t i, step_uv, undone_uv, n_leads = alarms.config.n_leads
    cdef const CombinedLead *own = alarms.combined + lead
    cdef Shift shift
    if own.fresh_uv_q8 == 0 or alarms.series[lead].paced != alarms.series[lead].window_paced:
        return
    if alarms.undo_s > 0 and sign32(own.step_uv) == -sign32(own.fresh_uv_q8):
        undone_uv = own.undone_uv
        undo_shift(alarms, sample, sink, context)
        if own.undone_uv != undone_uv:
            return
    if not shifts_find(
        alarms.series, alarms.trends, n_leads, lead, own.fresh_uv_q8, least_age_s, &shift, alarms.scratch,
        alarms.saturations
    ):
        return
    alarms.shift = shift
    alarms.undo_s = UNDO_S
    for i in range(n_leads):
        alarms.trends[i].known_s = min32(alarms.trends[i].known_s, shift.age_s)  # a change excuses one step only
        step_uv = shifts_step_uv(alarms.series + i, &shift, alarms.scratch)
        alarms.combined[i].step_uv = take_step(alarms, i, shift.age_s, step_uv, sample, sink, context)
        alarms.combined[i].undone_uv = 0


cdef void search_for_shifts(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil:
    """In the lead that is about to alarm, and now and then in one that is displaced."""
    cdef int32_t i, detector, is_due = alarms.to_search_s == 0
    cdef const Episode *episode
    alarms.to_search_s = SEARCH_S - 1 if is_due else alarms.to_search_s - 1
    alarms.undo_s -= alarms.undo_s > 0
    for i in range(alarms.config.n_leads):
        detector = alarms.lead_configs[i].detector
        if detector == DETECTOR_NONE:
            continue
        episode = alarms.episodes + detector
        if episode.best_margin_q8 and episode.best.lead == i:
            explain(alarms, i, 0, sample, sink, context)
        elif is_due and alarms.combined[i].armed_s != 0:
            explain(alarms, i, LASTING_S, sample, sink, context)


cdef void alarms_decide(Alarms *alarms, uint32_t sample, Sink sink, void *context) noexcept nogil:
    """Takes out shifts, and opens and closes episodes, once every lead of this second has been watched."""
    cdef const Config *config = alarms.config
    cdef int32_t i, detector, ending, opens
    cdef Episode *episode
    if config.rule == RULE_COMBINED:
        search_for_shifts(alarms, sample, sink, context)
    for detector in range(N_DETECTORS):
        episode = alarms.episodes + detector
        if not episode.watched:
            continue
        opens = episode.best_margin_q8 != 0
        ending = episodes_decide(episode, detector, config.clear_s, sample, sink, context)
        if config.rule != RULE_COMBINED or not (opens or ending != ENDING_NONE):
            continue
        for i in range(config.n_leads):
            if alarms.lead_configs[i].detector != detector:
                continue
            if ending != ENDING_NONE:
                combined_end_episode(
                    alarms.combined + i, alarms.series + i, alarms.lead_configs[i].st_valid, ending, alarms.scratch
                )
            if opens:
                combined_open_episode(alarms.combined + i, alarms.series + i)


def run(config, leads, values, rr=None, qrs=None, paced=None):
    """The `Events` of 1 Hz series, seconds by leads by features. Every lead must come with its baseline.

    For each second, `rr` may give the mean RR in ticks, `paced` a flag, and `qrs` each lead's two QRS measures.
    """
    config, leads = config_records(config, leads)
    values = integers(values, "values", np.int16, ndim=3).astype(np.int32)
    if values.shape[1:] != (len(leads), N_FEATURES) or not (leads["baseline"]["qrs_uv"] > 0).all():
        raise ValueError(f"need values of shape (seconds, {len(leads)}, {N_FEATURES}), and a baseline for each lead")

    def by_second(given, name, default, most, *shape):
        whole = np.broadcast_to(default if given is None else given, (len(values), *shape))
        return integers(whole, name, np.int32, 1 + len(shape), most)

    rr, paced = by_second(rr, "rr", 200, 750), by_second(paced, "paced", 0, 1)
    qrs = by_second(qrs, "qrs", 0, 32767, len(leads), N_QRS_MEASURES)
    if rr.min(initial=1) < 1 or paced.min(initial=0) < 0 or qrs[..., 0].min(initial=0) < 0:
        raise ValueError("rr must be positive, and paced and the QRS amplitude must not be negative")
    cdef const int32_t *value = <const int32_t *>address(values)
    cdef const int32_t *measures = <const int32_t *>address(qrs)
    cdef const int32_t *rr_ticks = <const int32_t *>address(rr)
    cdef const int32_t *is_paced = <const int32_t *>address(paced)
    cdef int32_t i, n, n_seconds = len(values), saturations = 0
    cdef int32_t scratch[3 * 128]
    cdef Alarms alarms
    cdef SecondEvent second
    cdef Collector events = Collector()
    clear(&alarms, sizeof(Alarms))
    alarms.config = <const Config *>address(config)
    alarms.lead_configs = <const LeadConfig *>address(leads)
    sizes = sizeof(Series), 2 * series_store_length(alarms.config), sizeof(CombinedLead), sizeof(QrsTrend)
    memory = [np.zeros(len(leads) * size, np.uint8) for size in (*sizes, N_FEATURES * sizeof(Track))]
    alarms.tracks = <Track *>address(memory[4])
    alarms.series = <Series *>address(memory[0])
    alarms.stores = <int16_t *>address(memory[1])
    alarms.combined = <CombinedLead *>address(memory[2])
    alarms.trends = <QrsTrend *>address(memory[3])
    alarms.scratch = scratch
    alarms.saturations = &saturations
    with nogil:
        alarms_start(&alarms)
        second.rate_bpm_q4 = ABSENT
        second.attentive = 1
        for n in range(n_seconds):
            second.sample = <uint32_t>(n + 1) * alarms.config.fs_hz
            rate_follow(&alarms.rate, alarms.config, 16 * rr_ticks[n])
            for i in range(alarms.config.n_leads):
                alarms.series[i].n_recent = min32(alarms.series[i].n_recent, 3)  # these values are not filtered again
                series_add_beat(alarms.series + i, value, is_paced[n])
                shifts_add_beat(alarms.trends + i, measures)
                value += N_FEATURES
                measures += N_QRS_MEASURES
                second.lead = i
                second.status = STATUS_MONITORING
                alarms_close_second(&alarms, &second)
                alarms_watch(&alarms, alarms.lead_configs[i].baseline.qrs_uv, &second, collect, &events.store)
            alarms_decide(&alarms, second.sample, collect, &events.store)
    return events.take()

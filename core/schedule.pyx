"""What happens once a beat and once a second: the stages in their order, and the events that come of them."""
from libc.stdint cimport int32_t, uint8_t, uint32_t

from .decide.alarms cimport alarms_close_second, alarms_decide, alarms_is_calm, alarms_watch
from .arithmetic cimport divide, fraction, max32, min32, quotient
from .measure.baseline cimport KNOT_TICKS
from .beat_events cimport beat_events_measure_early, beat_events_report, beat_events_ticks_left, is_watched, may_rest
from .sense.candidates cimport LeadDetector
from .economy cimport (
    WORK_NONE, WORK_WAVES, economy_close_second, economy_is_attentive, economy_is_due, economy_plan_beat,
    economy_spot_is_calm,
)
from .history cimport History, history_age, history_age_out, history_depth
from .interface cimport ABSENT, BEAT_NOISY, EVENT_BASELINE, N_FEATURES, BaselineEvent, SecondEvent, Sink
from .sense.markers cimport LeadMarkers
from .measure.measurements cimport measure_forget
from .measure.multilead cimport (
    Delineator, Marks, multilead_begin, multilead_knots, multilead_p, multilead_qrs, multilead_t,
)
from .sense.pacing cimport FULL_EVIDENCE
from .plan cimport HAS_FULL
from .decide.series cimport Series, series_level_q8, series_reference
from .state cimport Lead, State
from .sense.status cimport NO_BEATS_S, PAUSE_TICKS, WIDE_TICKS, status_of_lead, status_take_beat, status_take_second
from .sense.template cimport Classification, Templates, template_classify


cdef enum:  # tuned: by hand, from the lengths of the waves
    NEAREST_TICKS = 32  # two candidates can share one QRS, and so one fiducial point
    EDGE_TICKS = 7  # a beat nearer than this to an end of the signal cannot be told from the cut itself
    INVALID_TICKS = 500  # a lead counts as off for this long after a gap

cdef enum:  # tuned: on records with added noise
    LEAD_CORRELATION_Q12 = 2500  # a beat is usable in a lead where it has this correlation with its template ...
    LEAD_NOISE_Q8 = 144  # ... and the noise is less than this fraction of the beats

cdef enum:  # tuned: by hand
    CLEAR_WEIGHT = 4  # with markers, a lead in which the beat is clear weighs so many times another

cdef enum:
    LOOK_BACK_TICKS = 52  # classifying a beat and finding its QRS read this far before it
    FORGET_S = 60  # times that are kept in 16 bits must be dropped before they wrap around


cdef void schedule_report_alone(State *state, Sink sink, void *context) noexcept nogil:
    """Reports the waiting beat without the next."""
    cdef int32_t reach = beat_events_ticks_left(state)
    if HAS_FULL and state.waiting_work == WORK_WAVES and not state.plan.is_lean:
        multilead_t(&state.delineator, &state.history, state.waiting.sample, ABSENT, reach, state.scratch)
    beat_events_report(state, ABSENT, 0, sink, context)


cdef inline bint markers_are_unfit(const State *state) noexcept nogil:
    """Their beats are then reported as noisy, and to the rhythm they are no beats at all."""
    return state.plan.has_markers and state.markers.is_unfit


cdef bint is_quiet(State *state, int32_t i, int32_t which) noexcept nogil:
    """Whether a beat that the detector has found shows in lead i, above its noise. Notes if the lead is silent."""
    cdef const LeadDetector *lead = state.detector.finder.leads + i
    cdef int32_t peak = lead.found_peak[which]
    state.leads[i].status.silent = peak <= lead.floor
    return peak > lead.floor and lead.noise < fraction(max32(lead.level, peak), LEAD_NOISE_Q8)


cdef void wait_with(State *state, const Classification *classification, int32_t which) noexcept nogil:
    cdef int32_t i, shows, n_wide = 0
    cdef Lead *lead
    cdef const Marks *marks
    for i in range(state.config.n_leads):
        lead = state.leads + i
        marks = state.delineator.leads[i].beats + state.delineator.newest
        if state.plan.has_markers:
            lead.status.silent = state.markers.leads[i].is_silent
            shows = not lead.status.silent
        else:
            shows = is_quiet(state, i, which)
        lead.has_knot = lead.has_next_knot
        lead.clean = <uint8_t>(shows and state.templates.leads[i].correlation_q12 > LEAD_CORRELATION_Q12)
        # With no baseline yet, the template itself may have been learnt from a tachycardia.
        if not state.alarms.series[i].ready[0] and marks.qrs.on != ABSENT:
            n_wide += marks.qrs.end - marks.qrs.on >= WIDE_TICKS
    if not markers_are_unfit(state):
        status_take_beat(
            &state.rhythm, classification.kind, classification.matches, classification.rr,
            2 * n_wide > state.config.n_leads
        )
    state.waiting = classification[0]
    state.is_waiting = 1


cdef inline int32_t marked_weight(const LeadMarkers *lead) noexcept nogil:
    return CLEAR_WEIGHT if lead.is_clear else not lead.is_silent


cdef int32_t tell_templates(State *state, int32_t which) noexcept nogil:
    """Gives them the leads' weights, and what a marker says of pacing. Returns the beat's noise."""
    cdef Templates *templates = &state.templates
    cdef int32_t i, total = 0
    if not state.plan.has_markers:
        for i in range(state.config.n_leads):
            templates.leads[i].weight_q12 = state.detector.finder.leads[i].weight_q12
        return state.detector.found[which].noise_q10
    for i in range(state.config.n_leads):
        total += marked_weight(state.markers.leads + i)
    for i in range(state.config.n_leads):
        templates.leads[i].weight_q12 = quotient(4096 * marked_weight(state.markers.leads + i), max32(total, 1))
    templates.pacing.evidence = FULL_EVIDENCE * state.markers.located.is_paced
    return 0 if state.markers.fits else 1024


cdef void classify(State *state, uint32_t sample, int32_t which, Classification *classification) noexcept nogil:
    """Search-back may find a beat that has left a lean monitor's history. That one counts as noisy."""
    cdef Templates *templates = &state.templates
    cdef int32_t noise_q10, held = history_depth(&state.history) - history_age(&state.history, sample)
    if held < LOOK_BACK_TICKS or markers_are_unfit(state):
        classification.sample = sample
        classification.kind = BEAT_NOISY
        classification.matches = 0
        classification.rr = classification.correlation_q12 = ABSENT
        if templates.has_last:
            classification.rr = <int32_t>(sample - templates.last_sample) >> state.history.tick_shift
        templates.has_last = 1
        templates.last_sample = sample
        return
    noise_q10 = tell_templates(state, which)
    templates.brief = not economy_is_due(&state.attention, &state.config)
    template_classify(
        templates, &state.history, sample, noise_q10, state.rhythm.tachyarrhythmia, state.scratch, classification
    )


cdef int32_t delineate(State *state, const Classification *beat) noexcept nogil:
    """As much of a new beat as is worth it, and the T wave of the waiting one. Returns WORK_*."""
    cdef Delineator *delineator = &state.delineator
    cdef const History *history = &state.history
    cdef int32_t i, rr = beat.rr if state.is_waiting else ABSENT, age = history_age(history, beat.sample)
    cdef int32_t held = history_depth(history) - age  # ticks before the beat
    cdef int32_t work = economy_plan_beat(
        &state.attention, &state.config, is_watched(state, beat), beat.rr, state.waiting_work
    )
    if held < LOOK_BACK_TICKS:
        work = WORK_NONE
    multilead_begin(delineator, beat.kind, beat.rr)
    if work != WORK_NONE:
        multilead_qrs(delineator, history, beat.sample, state.scratch)
    if work == WORK_WAVES:
        if HAS_FULL and state.is_waiting and not state.plan.is_lean:
            multilead_t(delineator, history, state.waiting.sample, rr, rr, state.scratch)
        multilead_p(
            delineator, history, beat.sample, rr, state.templates.irregularity_q12,
            min32(history_age(history, history.began) - age, held), state.scratch
        )
    multilead_knots(delineator, history, state.lead_configs, beat.sample, rr, state.scratch)
    for i in range(state.config.n_leads):
        state.leads[i].has_next_knot = KNOT_TICKS // 2 - delineator.leads[i].beats[delineator.newest].knot <= held
    return work


cdef void schedule_take_beat(State *state, int32_t which, Sink sink, void *context) noexcept nogil:
    """Classifies and delineates a beat, found or marked. That completes the one before, to be reported."""
    cdef uint32_t sample = state.markers.fiducial if state.plan.has_markers else state.detector.found[which].sample
    cdef Classification classification
    cdef int32_t work, age = history_age(&state.history, sample)
    if state.is_waiting and age > history_age(&state.history, state.waiting.sample) - NEAREST_TICKS:
        return
    if age > history_age(&state.history, state.history.began) - EDGE_TICKS:
        return
    if state.has_ended and age <= history_age(&state.history, state.ended) + EDGE_TICKS:
        return
    classify(state, sample, which, &classification)
    work = delineate(state, &classification)
    if state.is_waiting:
        beat_events_report(state, classification.rr, classification.matches, sink, context)
    state.waiting_work = work
    wait_with(state, &classification, which)
    if work != WORK_NONE and state.plan.is_lean:
        beat_events_measure_early(state)
    if not state.plan.has_markers:
        state.detector.finder.best_lead_only = not economy_is_attentive(&state.attention, &state.config)


cdef void report_baseline(const State *state, const SecondEvent *second, Sink sink, void *context) noexcept nogil:
    cdef const Series *series = state.alarms.series + second.lead
    cdef int32_t feature
    cdef BaselineEvent event
    event.sample = second.sample
    event.lead = second.lead
    for feature in range(N_FEATURES):
        event.baseline.level_q8[feature] = event.baseline.sigma_q8[feature] = ABSENT
    for feature in range(series.first, series.first + series.n_tracks):
        event.baseline.level_q8[feature] = series_level_q8(series, feature)
        event.baseline.sigma_q8[feature] = series_reference(series, feature).sigma_q8
    event.baseline.qrs_uv = state.leads[second.lead].measure.references[series.paced].qrs_uv
    event.baseline.polarity = state.leads[second.lead].measure.references[series.paced].polarity
    event.baseline.paced = series.paced
    sink(context, EVENT_BASELINE, &event)


cdef bint close_lead(State *state, SecondEvent *second, Sink sink, void *context) noexcept nogil:
    """Returns 1 if economy mode may rest, as far as this lead goes."""
    cdef Lead *lead = state.leads + second.lead
    cdef int32_t invalid = 0
    if not state.plan.spot_checks:  # which see a gap only where they look, and then take the lead to be silent
        invalid = history_age(&state.history, state.history.leads[second.lead].gap_at) < INVALID_TICKS
    second.status = status_of_lead(&state.rhythm, &lead.status, invalid, state.plan.watches_paced)
    if alarms_close_second(&state.alarms, second):
        report_baseline(state, second, sink, context)
    alarms_watch(&state.alarms, lead.measure.references[second.paced].qrs_uv, second, sink, context)
    if lead.status.since_usable_s > FORGET_S:
        measure_forget(&lead.measure)
    if state.plan.spot_checks:
        return economy_spot_is_calm(second)
    return not invalid and may_rest(state, second.lead) and alarms_is_calm(&state.alarms, second)


cdef void schedule_close_second(State *state, Sink sink, void *context) noexcept nogil:
    """Extends every lead's series by a second, and opens or closes episodes."""
    cdef int32_t i, is_calm = state.rhythm.since_beat_s < 2
    cdef SecondEvent second
    status_take_second(&state.rhythm, not state.plan.has_markers and state.detector.finder.fibrillating_q12 > 2048)
    second.sample = state.history.written + state.origin
    second.rate_bpm_q4 = ABSENT
    second.attentive = economy_is_attentive(&state.attention, &state.config)
    if state.rhythm.rr > 0 and state.rhythm.rr < PAUSE_TICKS and state.rhythm.since_beat_s <= NO_BEATS_S:
        second.rate_bpm_q4 = divide(960 * (state.config.fs_hz >> state.history.tick_shift), state.rhythm.rr)
    for i in range(state.config.n_leads):
        second.lead = i
        if not close_lead(state, &second, sink, context):
            is_calm = 0
    alarms_decide(&state.alarms, state.rhythm.mean_rr_q4, second.sample, sink, context)
    economy_close_second(&state.attention, is_calm)
    if not state.plan.has_markers:
        state.detector.finder.fibrillating_q12 = 0
        state.detector.finder.best_lead_only = not economy_is_attentive(&state.attention, &state.config)
    history_age_out(&state.history)
    if not state.plan.spot_checks and state.rhythm.since_beat_s > FORGET_S:
        state.templates.has_last = 0

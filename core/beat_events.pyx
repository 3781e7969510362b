"""Measures the waiting beat in each lead, gives it to the series, and sends its events.

The isoelectric line under a beat needs the knot of the next, so a beat waits for that. A lean monitor's history is too
short to wait: it reads ST at once, above the beat's own knot, and later takes off how far the line has moved from it.
"""
from libc.stdint cimport int16_t, int32_t, uint32_t

from .arithmetic cimport max32, saturate, shift_round
from .measure.baseline cimport KNOT_TICKS, Spline, baseline_fit, baseline_knot_q4
from .economy cimport WORK_NONE, economy_alert
from .history cimport history_after, history_age, history_ticks
from .interface cimport (
    ABSENT, BEAT_PACED, EVENT_BEAT, FEATURE_ANGLE_DOWN, FEATURE_ANGLE_UP, FEATURE_INDEX, FEATURE_ST60, N_FEATURES,
    BeatEvent, Sink,
)
from .measure.measurements cimport (
    DETAIL_ANGLES, DETAIL_FULL, DETAIL_ST, REFERENCE_BEATS, Reading, measure_beat, measure_rise_uv_q4,
)
from .measure.multilead cimport Marks
from .plan cimport HAS_ALGORITHM, HAS_COMBINED, HAS_FULL
from .decide.alarms cimport alarms_take_beat
from .decide.shifts cimport N_QRS_MEASURES, shifts_measure_qrs
from .measure.st cimport ST_LEAST_TICKS, ST_TICKS, st_tick
from .state cimport Lead, State


cdef enum:  # tuned: by hand, from the lengths of the waves
    LATE_KNOT_TICKS = 250  # after a beat that no other follows in time, the closing knot is taken here
    P_CLEAR_TICKS = 3  # a mark nearer than this to an end of the signal belongs to a cut wave
    T_CLEAR_TICKS = 8  # the same for a T wave


cdef int32_t beat_events_ticks_left(const State *state) noexcept nogil:
    """How much signal there is after the waiting beat."""
    cdef int32_t age = history_age(&state.history, state.waiting.sample)
    return age - max32(history_age(&state.history, state.ended), 0) if state.has_ended else age


cdef void fit_spline(State *state, int32_t i, int32_t rr, int32_t next_matches, Spline *spline) noexcept nogil:
    """The isoelectric line under the waiting beat. It is level if the next knot lies on a wave or past the signal."""
    cdef Lead *lead = state.leads + i
    cdef const Marks *marks = state.delineator.leads[i].beats + (state.delineator.newest ^ (rr != ABSENT))
    cdef const Marks *following = state.delineator.leads[i].beats + state.delineator.newest
    cdef int32_t span = 0
    cdef uint32_t start
    cdef int32_t knots_adu_q4[3]
    knots_adu_q4[0] = lead.knot_before_adu_q4
    knots_adu_q4[1] = knots_adu_q4[2] = marks.knot_adu_q4
    if rr == ABSENT:
        if beat_events_ticks_left(state) > LATE_KNOT_TICKS + KNOT_TICKS:
            span = LATE_KNOT_TICKS - marks.knot
            start = history_after(&state.history, state.waiting.sample, LATE_KNOT_TICKS - KNOT_TICKS // 2)
            history_ticks(&state.history, i, start, KNOT_TICKS, state.scratch)
            knots_adu_q4[2] = baseline_knot_q4(state.scratch, state.history.tick_shift)
    elif not lead.has_next_knot:
        span = 0
    elif state.waiting_work == WORK_NONE:
        span = max32(rr + following.knot - marks.knot, 0) if next_matches else 0
    elif rr + following.knot > marks.qrs.end + ST_LEAST_TICKS and marks.qrs.end != ABSENT:
        if next_matches or (marks.t.end != ABSENT and rr + following.knot > marks.t.end):
            span = rr + following.knot - marks.knot
            knots_adu_q4[2] = following.knot_adu_q4
    if state.waiting_work != WORK_NONE:
        baseline_fit(knots_adu_q4, lead.span_before if span else 0, max32(span, 1), spline)
    lead.knot_before_adu_q4 = marks.knot_adu_q4
    lead.span_before = span if rr != ABSENT and state.waiting.matches and lead.has_knot else 0


cdef void place_marks(
    const Marks *marks, int32_t first, int32_t last, int32_t per_tick, BeatEvent *event
) noexcept nogil:
    """Turns ticks into samples, for the waves that lie whole between ticks `first` and `last`."""
    if marks.p.on != ABSENT and marks.p.on > first + P_CLEAR_TICKS:
        event.p_on = marks.p.on * per_tick
        event.p_peak = marks.p.peak * per_tick
        event.p_end = marks.p.end * per_tick
    if marks.qrs.on > first:
        event.qrs_on = marks.qrs.on * per_tick
    if marks.qrs.end < last - P_CLEAR_TICKS:
        event.qrs_end = marks.qrs.end * per_tick
    if marks.t.on != ABSENT and marks.t.end < last - T_CLEAR_TICKS:
        event.t_on = marks.t.on * per_tick
        event.t_peak = marks.t.peak * per_tick
        event.t_end = marks.t.end * per_tick
    if marks.knot > first:
        event.knot = marks.knot * per_tick


cdef void beat_events_feed_series(State *state, const Lead *lead, const BeatEvent *event) noexcept nogil:
    cdef int32_t k, i = event.lead, paced = event.kind == BEAT_PACED
    cdef int32_t values[N_FEATURES]
    cdef int32_t qrs_measures[N_QRS_MEASURES]
    if lead.measure.references[paced].n_beats < REFERENCE_BEATS:
        return
    if HAS_FULL:  # a lean build reads ST alone
        values[FEATURE_ANGLE_UP] = event.angle_up_q7
        values[FEATURE_ANGLE_DOWN] = event.angle_down_q7
        values[FEATURE_INDEX] = max32(event.index_q12, 0)
    values[FEATURE_ST60] = saturate(shift_round(lead.st_uv_q4, 4), 32767, &state.saturations)
    for k in range(N_QRS_MEASURES):
        qrs_measures[k] = lead.qrs_measures[k]
    if alarms_take_beat(&state.alarms, i, values, qrs_measures, paced) and may_rest(state, i):
        economy_alert(&state.attention)


cdef bint start_event(const State *state, int32_t i, const Marks *marks, BeatEvent *event) noexcept nogil:
    """What is known of the waiting beat before it is measured. Returns 1 if it has a QRS."""
    cdef int32_t first, per_tick = 1 << state.history.tick_shift
    event.beat = state.n_beats
    event.sample = state.waiting.sample + (per_tick >> 1)
    event.lead = i
    event.kind = state.waiting.kind
    event.usable = 0
    event.rr = ABSENT if state.waiting.rr == ABSENT else state.waiting.rr * per_tick
    event.correlation_q12 = state.waiting.correlation_q12
    event.p_on = event.p_peak = event.p_end = event.qrs_on = event.q = event.r = event.s = event.qrs_end = ABSENT
    event.t_on = event.t_peak = event.t_end = event.knot = event.up_at_q8 = event.down_at_q8 = ABSENT
    event.polarity = ABSENT
    event.knot_adu_q4 = event.r_uv_q4 = event.s_uv_q4 = event.qr_uv_q4 = event.st60_uv_q4 = ABSENT
    event.st_height_uv_q4 = event.index_q12 = event.slope_up_uv_ms_q8 = event.slope_down_uv_ms_q8 = ABSENT
    event.slope_up_norm_uv_ms_q8 = event.slope_down_norm_uv_ms_q8 = ABSENT
    event.angle_up_q7 = event.angle_down_q7 = event.angle_r_q7 = ABSENT
    if marks.qrs.on == ABSENT:
        return 0
    first = history_age(&state.history, state.waiting.sample) - history_age(&state.history, state.history.began)
    place_marks(marks, first, beat_events_ticks_left(state), per_tick, event)
    return event.qrs_on != ABSENT and event.qrs_end != ABSENT


cdef int32_t detail_for(int32_t features) noexcept nogil:
    if (features >> FEATURE_INDEX) & 1:
        return DETAIL_FULL
    return DETAIL_ANGLES if (features >> FEATURE_ANGLE_UP) & 1 else DETAIL_ST


cdef void beat_events_measure_qrs(State *state, int32_t i, uint32_t sample) noexcept nogil:
    """Keeps the QRS measures of the beat at `sample` in lead i."""
    cdef int32_t k
    cdef int32_t qrs_measures[N_QRS_MEASURES]
    shifts_measure_qrs(&state.history, i, sample, state.lead_configs[i].uv_per_adu_q16, qrs_measures, state.scratch)
    for k in range(N_QRS_MEASURES):
        state.leads[i].qrs_measures[k] = <int16_t>qrs_measures[k]


cdef void measure_lead(State *state, const Marks *marks, const Spline *spline, BeatEvent *event) noexcept nogil:
    """Fills in a started event that has its QRS, and keeps what the series need."""
    cdef int32_t i = event.lead, has_st = marks.qrs.end + ST_LEAST_TICKS < beat_events_ticks_left(state)
    cdef int32_t knot_age = history_age(&state.history, state.waiting.sample) - marks.knot
    cdef Lead *lead = state.leads + i
    cdef Reading reading
    event.usable = (
        is_watched(state, &state.waiting) and lead.clean and event.knot != ABSENT and has_st
        and history_age(&state.history, state.history.leads[i].gap_at) > knot_age + KNOT_TICKS
    )
    measure_beat(
        &lead.measure, &state.history, &state.config, state.lead_configs + i, marks, spline,
        detail_for(state.plan.features[state.lead_configs[i].st_valid] | (state.plan.asked if HAS_ALGORITHM else 0)),
        event, &reading, state.scratch, &state.saturations
    )
    if not has_st:
        event.st60_uv_q4 = event.st_height_uv_q4 = event.index_q12 = ABSENT
    lead.st60_uv_q4 = event.st60_uv_q4
    lead.st_uv_q4 = reading.st_uv_q4 if event.usable else ABSENT
    if HAS_COMBINED and event.usable and state.plan.reads_ahead:
        beat_events_measure_qrs(state, i, state.waiting.sample)


cdef void beat_events_measure_early(State *state) noexcept nogil:
    """For a lean monitor, as soon as a beat waits."""
    cdef int32_t i
    cdef const Marks *marks
    cdef int32_t knots_adu_q4[3]
    cdef Spline level
    cdef BeatEvent event
    for i in range(state.config.n_leads):
        marks = state.delineator.leads[i].beats + state.delineator.newest
        state.leads[i].st60_uv_q4 = state.leads[i].st_uv_q4 = ABSENT
        if start_event(state, i, marks, &event) and state.leads[i].has_knot:
            knots_adu_q4[0] = knots_adu_q4[1] = knots_adu_q4[2] = marks.knot_adu_q4
            baseline_fit(knots_adu_q4, 0, 1, &level)
            measure_lead(state, marks, &level, &event)


cdef void correct_early(State *state, const Marks *marks, const Spline *spline, BeatEvent *event) noexcept nogil:
    """Refers what was read early to the isoelectric line."""
    cdef Lead *lead = state.leads + event.lead
    cdef int32_t uv_per_adu_q16 = state.lead_configs[event.lead].uv_per_adu_q16, rise_uv_q4, tick = ST_TICKS
    if lead.st60_uv_q4 == ABSENT:
        return
    rise_uv_q4 = measure_rise_uv_q4(spline, marks, tick, uv_per_adu_q16, &state.saturations)
    event.st60_uv_q4 = lead.st60_uv_q4 - rise_uv_q4
    event.usable = lead.st_uv_q4 != ABSENT
    if event.usable:
        if state.waiting.rr != ABSENT:
            tick = st_tick(state.waiting.rr)
        if tick != ST_TICKS:
            rise_uv_q4 = measure_rise_uv_q4(spline, marks, tick, uv_per_adu_q16, &state.saturations)
        lead.st_uv_q4 -= rise_uv_q4


cdef void report_lead(
    State *state, int32_t i, int32_t rr, int32_t next_matches, Sink sink, void *context
) noexcept nogil:
    cdef Lead *lead = state.leads + i
    cdef const Marks *marks = state.delineator.leads[i].beats + (state.delineator.newest ^ (rr != ABSENT))
    cdef Spline spline
    cdef BeatEvent event
    fit_spline(state, i, rr, next_matches, &spline)
    if start_event(state, i, marks, &event) and lead.has_knot:
        event.knot_adu_q4 = marks.knot_adu_q4
        if not HAS_FULL or state.plan.is_lean:
            correct_early(state, marks, &spline, &event)
        else:
            measure_lead(state, marks, &spline, &event)
        if event.usable:
            beat_events_feed_series(state, lead, &event)
    # A beat is skipped only while those that are measured are usable, so it stands in for one.
    if event.usable or (state.waiting_work == WORK_NONE and state.waiting.matches):
        lead.status.since_usable_s = <int16_t>(history_age(&state.history, state.waiting.sample) >> 8)
    else:
        economy_alert(&state.attention)
    event.sample += state.origin
    if HAS_ALGORITHM and state.config.needs:
        (<Spline *>state.scratch)[0] = spline  # for `monitor_window`
    sink(context, EVENT_BEAT, &event)


cdef void beat_events_report(State *state, int32_t rr, int32_t next_matches, Sink sink, void *context) noexcept nogil:
    """Reports the waiting beat. The next one follows it by `rr` ticks, unless that is ABSENT."""
    cdef int32_t i
    for i in range(state.config.n_leads):
        report_lead(state, i, rr, next_matches, sink, context)
    state.n_beats += 1
    state.is_waiting = 0

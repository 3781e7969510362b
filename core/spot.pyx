"""Spot checks: what a lean monitor with markers does for a sample and for a beat. Its seconds are `schedule`'s.

It stores samples only around the beats that economy mode asks for. Each of those is located, compared with its
outline and measured at once, above its own knot. Of any other beat only the marker is known.
"""
from libc.stdint cimport int32_t, uint32_t

from .arithmetic cimport fraction, max32
from .measure.baseline cimport KNOT_TICKS
from .beat_events cimport beat_events_feed_series, beat_events_measure_qrs
from .economy cimport economy_wants_beat
from .measure.held cimport PLACING_BEATS, HeldQrs, held_follow
from .history cimport LONG_AGO, History, history_age
from .interface cimport (
    ABSENT, BEAT_ABERRANT, BEAT_NOISY, BEAT_NORMAL, BEAT_PACED, BEAT_PREMATURE, EVENT_BEAT, BeatEvent, Sink,
)
from .sense.markers cimport PACED_TICKS, Markers, markers_listen, markers_step
from .measure.measurements cimport REFERENCE_BEATS, measure_spot
from .measure.delineation cimport QRS_REACH, QRS_TICKS
from .measure.multilead cimport PQ_KNOT_TICKS
from .sense.outline cimport OUTLINE_NEW, OUTLINE_OTHER, outline_compare
from .decide.shifts cimport QRS_AMPLITUDE
from .state cimport Lead, State
from .sense.status cimport WIDE_TICKS, status_take_beat


cdef enum:  # tuned: for the fewest cycles at which the limits of a QRS keep up with it
    TURNS_PER_LEAD = 2  # one in so many spot checks delineates a lead

cdef enum:  # tuned: as for the templates
    PREMATURE_RR_Q8 = 200  # a sensed beat is premature before this fraction of the mean RR


cdef int32_t classify_spot(State *state, int32_t *n_wide) noexcept nogil:
    """BEAT_* of the located beat, which for a paced one that is unlike its outline is BEAT_ABERRANT."""
    cdef const Markers *markers = &state.markers
    cdef int32_t i, found, paced = markers.located.is_paced, rr = markers.located.interval
    cdef HeldQrs *held
    if markers.is_unfit or (markers.located.is_seen and not markers.fits):
        return BEAT_NOISY
    if markers.located.is_seen:
        found = outline_compare(
            &state.outlines, &state.history, markers.leads, markers.fiducial, paced, rr, state.scratch
        )
        if found == OUTLINE_OTHER:
            return BEAT_ABERRANT
        for i in range(state.config.n_leads):
            held = state.spots[i].held + paced
            if found == OUTLINE_NEW:
                held.onset = held.j_point = 0
                held.n_placed = 0
            # With no baseline yet, the outline itself may have been learnt from a tachycardia.
            n_wide[0] += not state.alarms.series[i].ready[0] and held.j_point - held.onset >= WIDE_TICKS
    if paced:
        return BEAT_PACED
    return BEAT_PREMATURE if 16 * rr < fraction(state.rhythm.mean_rr_q4, PREMATURE_RR_Q8) else BEAT_NORMAL


cdef void measure_in_lead(State *state, BeatEvent *event) noexcept nogil:
    """The leads take turns to be delineated."""
    cdef const History *history = &state.history
    cdef const Markers *markers = &state.markers
    cdef int32_t i = event.lead, paced = markers.located.is_paced, per_tick = 1 << history.tick_shift
    cdef int32_t on, knot, stimulus = -markers.offsets[1] - PACED_TICKS
    cdef Lead *lead = state.leads + i
    cdef HeldQrs *held = state.spots[i].held + paced
    if TURNS_PER_LEAD * i == state.turn or held.n_placed < PLACING_BEATS:
        held_follow(held, history, i, markers.fiducial, stimulus if paced else ABSENT, state.scratch)
    on = max32(held.onset + paced * stimulus, -QRS_REACH - 3)
    knot = on - PQ_KNOT_TICKS
    if held.n_placed == 0:
        return
    if history_age(history, history.leads[i].gap_at) <= history_age(history, markers.fiducial) - knot + KNOT_TICKS // 2:
        return
    event.qrs_on = on * per_tick
    event.qrs_end = held.j_point * per_tick
    event.knot = knot * per_tick
    beat_events_measure_qrs(state, i, markers.fiducial)
    lead.st_uv_q4 = measure_spot(
        &lead.measure, history, state.lead_configs + i, state.config.fs_hz, 2 * lead.qrs_measures[QRS_AMPLITUDE], event,
        state.scratch, &state.saturations
    )
    if event.usable:
        beat_events_feed_series(state, lead, event)


cdef void start_spot_event(const State *state, int32_t kind, int32_t rr, BeatEvent *event) noexcept nogil:
    """Every field of an event is one word, and their count a multiple of 4, so one loop makes all absent."""
    cdef int32_t *word = <int32_t *>event
    cdef const int32_t *stop = <const int32_t *>(event + 1)
    while word != stop:
        word[0] = word[1] = word[2] = word[3] = ABSENT
        word += 4
    event.beat = state.n_beats
    event.kind = kind
    if rr != ABSENT:
        event.rr = rr << state.history.tick_shift


cdef void take_spot(State *state, Sink sink, void *context) noexcept nogil:
    """Reports the located beat, and settles whether the next is wanted."""
    cdef Markers *markers = &state.markers
    cdef int32_t i, n_wide = 0, n_usable = 0, n = state.config.n_leads, is_seen = markers.located.is_seen
    cdef int32_t kind = classify_spot(state, &n_wide), rr = markers.located.interval
    cdef int32_t is_usual = kind == BEAT_NORMAL or kind == BEAT_PACED, is_watched
    cdef uint32_t sample = markers.fiducial + ((1 << state.history.tick_shift) >> 1)
    cdef Lead *lead
    cdef BeatEvent *event = <BeatEvent *>(state.scratch + QRS_TICKS)  # the stack is the scarcer
    if rr == LONG_AGO:
        rr = ABSENT
    if kind == BEAT_ABERRANT and markers.located.is_paced:
        kind = BEAT_PACED
    if not markers.is_unfit:
        status_take_beat(&state.rhythm, kind, is_usual, rr, 2 * n_wide > n)
    is_watched = is_usual and markers.located.is_paced == state.rhythm.paced
    start_spot_event(state, kind, rr, event)
    for i in range(n):
        lead = state.leads + i
        event.lead = i
        event.usable = 0
        if is_seen:
            event.sample = sample
            event.qrs_on = event.qrs_end = event.knot = event.knot_adu_q4 = event.st60_uv_q4 = ABSENT
            lead.status.silent = markers.leads[i].is_silent
            if is_watched and state.outlines.leads[i].is_alike:
                measure_in_lead(state, event)
                if lead.measure.references[kind == BEAT_PACED].n_beats == REFERENCE_BEATS:  # else the next is wanted
                    n_usable += event.usable
        # Samples go unstored only while the beats that are seen are usable, so a beat that is not seen stands in.
        if event.usable or not is_seen:
            lead.status.since_usable_s = 0
        event.sample = sample + state.origin
        sink(context, EVENT_BEAT, event)
    state.n_beats += 1
    if n_usable:
        state.turn = state.turn + 1 if state.turn < TURNS_PER_LEAD * n - 1 else 0
    markers_listen(
        markers, &state.history,
        economy_wants_beat(&state.attention, markers.is_listening, n_usable == n, markers.located.interval)
    )


cdef void spot_step(State *state, Sink sink, void *context) noexcept nogil:
    """Does the work that the markers have due."""
    while markers_step(&state.markers, &state.history, 1, state.scratch):
        take_spot(state, sink, context)

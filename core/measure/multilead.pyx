"""Delineates a beat in all leads: where each wave is sought, and what the leads agree on."""
from libc.stdint cimport int32_t, uint32_t

from ..arithmetic cimport abs32, clamp32, divide, follow, max32, median_twice, min32, fraction, quotient
from .baseline cimport KNOT_TICKS, baseline_knot_q4
from .delineation cimport QRS_REACH, QRS_TICKS, WAVE_TICKS, Wave, delineation_p, delineation_qrs, delineation_t
from ..history cimport History, history_after, history_ticks
from ..interface cimport ABSENT, BEAT_ABERRANT, BEAT_NORMAL, BEAT_PACED, Config, LeadConfig


cdef enum:  # tuned: where waves are sought and when they are believed, fitted to cardiologists' marks
    SLACK_TICKS = 2  # how far a surface lead's P and QRS marks may lie from the median of the leads
    T_SLACK_TICKS = 3
    P_REACH_TICKS = 100  # P is sought this long before the QRS onset, ...
    P_AFTER_T_TICKS = 4  # ... but from no sooner than this after the last T wave
    P_NEAR_TICKS = 9  # a steady P wave moves no more than this from one beat to the next
    T_LATEST_TICKS = 46  # T is likely to be steepest at most this long after the fiducial point, ...
    T_LATEST_RR_Q8 = 70  # ... plus this fraction of the mean RR
    T_TAIL_TICKS = 10  # it is sought until this much later, ...
    T_CLEAR_TICKS = 38  # ... but only until this long before the next QRS, ...
    T_CLEAR_RR_Q8 = 64  # ... or this fraction of the RR interval if that is less
    P_TRUST_Q8 = 14  # P waves are reported while at least this fraction of them is steady, ...
    P_EVEN_Q12 = 192  # ... plus, for any irregularity of the rhythm beyond this, ...
    P_UNEVEN_Q4 = 72  # ... this many times it; ...
    P_PACED_Q8 = 200  # ... or this fraction, in paced beats
    P_MEMORY_BEATS = 6

cdef enum:  # tuned: where the knots lie, chosen so that their 28 ms stay clear of the waves
    TP_KNOT_TICKS = 10  # before the P onset, if the last T wave leaves room
    TP_KEPT_BEATS = 8  # such a knot keeps its place through so many beats with no P wave

cdef enum:  # tuned: on drawn beats, for labelled data has few with a long QT
    T_FARTHEST_RR_Q8 = 150  # T is sought until this fraction of the RR interval, if that is later than its tail

cdef enum:  # tuned: on simulated electrograms, to tell an atrial deflection from an early ventricular one
    ATRIAL_RETURN_Q8 = 32  # the signal is back after an atrial one, within this fraction of the QRS's |W2|

cdef enum:  # ticks
    FIRST_RR = 220  # stands in for the mean RR until there is one
    LONGEST_RR = 400
    TYPICAL_ONSET = -15  # stands in for the QRS onset where none was found or sought


cdef inline int32_t *in_lead(int32_t *first, int32_t lead) noexcept nogil:
    """The same mark as the first lead's, in another lead."""
    return <int32_t *>(<char *>first + lead * <int32_t>sizeof(LeadDelineator))


cdef void hold_near_median(int32_t *first, int32_t n_leads, int32_t slack, int32_t *scratch) noexcept nogil:
    cdef int32_t i, middle, n = 0
    cdef int32_t *mark
    for i in range(n_leads):
        mark = in_lead(first, i)
        if mark[0] != ABSENT:
            scratch[n] = mark[0]
            n += 1
    if n < 3:
        return
    middle = median_twice(scratch, n) >> 1
    for i in range(n_leads):
        mark = in_lead(first, i)
        if mark[0] != ABSENT:
            mark[0] = clamp32(mark[0], middle - slack, middle + slack)


cdef void agree(const Delineator *delineator, Wave *first, int32_t slack, int32_t *scratch) noexcept nogil:
    """Surface leads see the same wave, so with three or more, its onset and end are held near their medians."""
    if not delineator.intracardiac and delineator.n_leads >= 3:
        hold_near_median(&first.on, delineator.n_leads, slack, scratch)
        hold_near_median(&first.end, delineator.n_leads, slack, scratch)


cdef inline void erase(Wave *wave) noexcept nogil:
    wave.on = wave.peak = wave.end = ABSENT


cdef void move(Wave *wave, int32_t ticks) noexcept nogil:
    if wave.on != ABSENT:
        wave.on += ticks
        wave.peak += ticks
        wave.end += ticks


cdef void confine(Wave *wave, int32_t first, int32_t last) noexcept nogil:
    """Keeps the marks in order and between `first` and `last`."""
    if wave.on != ABSENT:
        wave.end = min32(wave.end, last)
        wave.on = max32(wave.on, first)
        wave.peak = clamp32(wave.peak, wave.on + 1, wave.end - 1)
        if wave.end - wave.on < 2:
            erase(wave)


cdef void multilead_init(Delineator *delineator, LeadDelineator *leads, const Config *config) noexcept nogil:
    """Both structs must be zero."""
    cdef int32_t i
    delineator.leads = leads
    delineator.n_leads = config.n_leads
    delineator.intracardiac = config.intracardiac
    delineator.p_trust_q8 = 256
    for i in range(config.n_leads):
        leads[i].knot = TYPICAL_ONSET - PQ_KNOT_TICKS
        leads[i].n_without_p = TP_KEPT_BEATS


cdef inline bint is_usual(int32_t kind) noexcept nogil:
    return kind == BEAT_NORMAL or kind == BEAT_PACED


cdef void multilead_begin(Delineator *delineator, int32_t kind, int32_t rr) noexcept nogil:
    """Starts a new beat with no marks, `rr` ticks after the last or ABSENT. That one stays, for `multilead_t`."""
    cdef int32_t i
    cdef Marks *marks
    delineator.newest ^= 1
    delineator.kind = kind
    delineator.p_sought = 0
    delineator.p_on = ABSENT
    if is_usual(kind) and rr != ABSENT:
        delineator.rr_q4 = follow(delineator.rr_q4, min32(rr, LONGEST_RR) * 16, 64 if delineator.rr_q4 else 256)
    for i in range(delineator.n_leads):
        marks = delineator.leads[i].beats + delineator.newest
        erase(&marks.p)
        erase(&marks.qrs)
        erase(&marks.t)


cdef bint multilead_is_atrial(
    const History *history, int32_t lead, uint32_t sample, const Wave *qrs, int32_t onset, int32_t *scratch
) noexcept nogil:
    """Whether the signal is back, by a later `onset`, at the level from which a QRS was found to start."""
    history_ticks(history, lead, history_after(history, sample, qrs.on), 1, scratch)
    history_ticks(history, lead, history_after(history, sample, onset), 1, scratch + 1)
    return 4 * abs32(scratch[1] - scratch[0]) <= fraction(qrs.size, ATRIAL_RETURN_Q8)  # the size is 4 |W2|


cdef void part_from_atria(
    Delineator *delineator, const History *history, uint32_t sample, int32_t *scratch
) noexcept nogil:
    """On a CS lead the atrial deflection can run into the QRS. Such a QRS takes the onset of the steepest lead's.

    A ventricle that is paced or blocked also starts early in some leads, but the signal does not come back then.
    """
    cdef int32_t i
    cdef Wave *qrs
    cdef const Wave *steepest = &delineator.leads[0].beats[delineator.newest].qrs
    for i in range(1, delineator.n_leads):
        qrs = &delineator.leads[i].beats[delineator.newest].qrs
        if qrs.size > steepest.size:
            steepest = qrs
    for i in range(delineator.n_leads):
        qrs = &delineator.leads[i].beats[delineator.newest].qrs
        if qrs.on != ABSENT and qrs.on < steepest.on - ATRIAL_SLACK_TICKS:
            if multilead_is_atrial(history, i, sample, qrs, steepest.on, scratch):
                qrs.on = steepest.on


cdef void multilead_qrs(
    Delineator *delineator, const History *history, uint32_t sample, int32_t *scratch
) noexcept nogil:
    """The QRS of the newest beat, whose fiducial point is `sample`."""
    cdef int32_t i
    for i in range(delineator.n_leads):
        history_ticks(history, i, history_after(history, sample, -(QRS_TICKS // 2)), QRS_TICKS, scratch)
        delineation_qrs(scratch, &delineator.leads[i].beats[delineator.newest].qrs)
    if delineator.intracardiac:
        part_from_atria(delineator, history, sample, scratch)
    agree(delineator, &delineator.leads[0].beats[delineator.newest].qrs, SLACK_TICKS, scratch)
    for i in range(delineator.n_leads):
        confine(&delineator.leads[i].beats[delineator.newest].qrs, -QRS_REACH, QRS_REACH)


cdef inline int32_t onset_of(const Marks *marks) noexcept nogil:
    return marks.qrs.on if marks.qrs.on != ABSENT else TYPICAL_ONSET


cdef void multilead_t(
    Delineator *delineator, const History *history, uint32_t sample, int32_t rr, int32_t reach,
    int32_t *scratch
) noexcept nogil:
    """The T wave of the beat at `sample`, with `reach` ticks of signal after it.

    If `rr` is not ABSENT, that is the older beat and the newer one follows it by `rr` ticks.
    """
    cdef int32_t i, start, stop, next_onset, which = delineator.newest ^ (rr != ABSENT)
    cdef int32_t mean_rr_q4 = delineator.rr_q4 if delineator.rr_q4 else 16 * FIRST_RR
    cdef int32_t latest = T_LATEST_TICKS + (fraction(mean_rr_q4, T_LATEST_RR_Q8) >> 4)
    cdef int32_t farthest = fraction(mean_rr_q4 >> 4 if rr == ABSENT else min32(mean_rr_q4 >> 4, rr), T_FARTHEST_RR_Q8)
    cdef Marks *marks
    for i in range(delineator.n_leads):
        marks = delineator.leads[i].beats + which
        if marks.qrs.on == ABSENT:
            continue
        start = marks.qrs.end
        stop = min32(min32(max32(latest + T_TAIL_TICKS, farthest), reach), start + WAVE_TICKS)
        if rr != ABSENT:
            next_onset = rr + onset_of(delineator.leads[i].beats + delineator.newest)
            stop = min32(stop, next_onset - min32(T_CLEAR_TICKS, fraction(rr, T_CLEAR_RR_Q8)))
        history_ticks(history, i, history_after(history, sample, start), stop - start, scratch)
        delineation_t(scratch, stop - start, latest - start, marks.qrs.size, delineator.intracardiac, &marks.t)
        move(&marks.t, start)
    agree(delineator, &delineator.leads[0].beats[which].t, T_SLACK_TICKS, scratch)
    for i in range(delineator.n_leads):
        marks = delineator.leads[i].beats + which
        confine(&marks.t, marks.qrs.end + 1, reach if rr == ABSENT else rr)


cdef bint p_is_steady(const LeadDelineator *lead, const Wave *p) noexcept nogil:
    return abs32(p.peak - lead.p_peak) <= P_NEAR_TICKS and (p.size > 0) == (lead.p_size > 0)


cdef void trust_p(Delineator *delineator) noexcept nogil:
    """A P wave keeps its place and sign from beat to beat. The waves of atrial fibrillation do not."""
    cdef int32_t i, steady = 0, total = 0
    cdef LeadDelineator *lead
    cdef const Wave *p
    for i in range(delineator.n_leads):
        lead = delineator.leads + i
        p = &lead.beats[delineator.newest].p
        if p.on != ABSENT:
            if lead.p_size:
                total += 1
                steady += p_is_steady(lead, p)
            lead.p_peak = p.peak
            lead.p_size = p.size
    if total:
        delineator.n_trusted = min32(delineator.n_trusted + 1, P_MEMORY_BEATS)
        delineator.p_trust_q8 += divide(quotient(256 * steady, total) - delineator.p_trust_q8, delineator.n_trusted)


cdef int32_t atrial_onset(const Delineator *delineator) noexcept nogil:
    """The onset of the steepest P wave in any lead, or ABSENT. A faint one may be the tail of the last T wave."""
    cdef int32_t i, most = -1, onset = ABSENT
    cdef const Wave *p
    for i in range(delineator.n_leads):
        p = &delineator.leads[i].beats[delineator.newest].p
        if p.on != ABSENT and abs32(p.size) > most:
            most = abs32(p.size)
            onset = p.on
    return onset


cdef void multilead_p(
    Delineator *delineator, const History *history, uint32_t sample, int32_t rr, int32_t irregularity_q12,
    int32_t reach, int32_t *scratch
) noexcept nogil:
    """The P wave of the newest beat, with `reach` ticks of signal before it.

    If `rr` is not ABSENT, the older beat lies that many ticks back and has its T wave. The more uneven the rhythm,
    the steadier P must have been to be believed.
    """
    cdef int32_t i, start, stop, kind = delineator.kind
    cdef int32_t least_trust_q8 = P_TRUST_Q8 + fraction(max32(irregularity_q12 - P_EVEN_Q12, 0), P_UNEVEN_Q4)
    cdef Marks *marks
    cdef const Marks *older
    for i in range(delineator.n_leads):
        marks = delineator.leads[i].beats + delineator.newest
        older = delineator.leads[i].beats + (delineator.newest ^ 1)
        if marks.qrs.on == ABSENT:
            continue
        stop = marks.qrs.on + 1
        start = max32(stop - P_REACH_TICKS, -reach)
        if rr != ABSENT:
            start = max32(start, (older.t.end + P_AFTER_T_TICKS if older.t.end != ABSENT else rr >> 1) - rr)
        history_ticks(history, i, history_after(history, sample, start), stop - start, scratch)
        delineation_p(scratch, stop - start, marks.qrs.size, delineator.intracardiac, &marks.p)
        move(&marks.p, start)
        if kind == BEAT_ABERRANT and marks.p.on != ABSENT and not p_is_steady(delineator.leads + i, &marks.p):
            erase(&marks.p)
    delineator.p_sought = 1
    if is_usual(kind):
        trust_p(delineator)
    if kind == BEAT_PACED or delineator.p_trust_q8 >= least_trust_q8:  # a knot avoids a dissociated P wave too
        delineator.p_on = atrial_onset(delineator)
    if kind == BEAT_PACED:
        least_trust_q8 = max32(least_trust_q8, P_PACED_Q8)
    agree(delineator, &delineator.leads[0].beats[delineator.newest].p, SLACK_TICKS, scratch)
    for i in range(delineator.n_leads):
        marks = delineator.leads[i].beats + delineator.newest
        confine(&marks.p, -reach, marks.qrs.on - 1)
        if delineator.p_trust_q8 < least_trust_q8:
            erase(&marks.p)


cdef int32_t knot_place(
    const Delineator *delineator, const LeadDelineator *lead, int32_t tp, int32_t rr
) noexcept nogil:
    """Before the QRS, or with `tp` before the P wave. If the wave is not at hand, the knot stays where it was."""
    cdef const Marks *marks = lead.beats + delineator.newest
    cdef int32_t t_end = lead.beats[delineator.newest ^ 1].t.end, p_on = delineator.p_on, pq_knot
    if marks.qrs.on == ABSENT:
        return lead.knot
    t_end = t_end - rr if rr != ABSENT and t_end != ABSENT else -LONGEST_RR
    pq_knot = marks.qrs.on - PQ_KNOT_TICKS
    if tp and p_on != ABSENT:
        return min32(max32(p_on - TP_KNOT_TICKS, (t_end + p_on) >> 1), pq_knot)
    if tp and lead.n_without_p < TP_KEPT_BEATS and is_usual(delineator.kind) and lead.knot > t_end:
        return min32(lead.knot, pq_knot)
    return pq_knot


cdef void multilead_knots(
    Delineator *delineator, const History *history, const LeadConfig *lead_configs, uint32_t sample, int32_t rr,
    int32_t *scratch
) noexcept nogil:
    """The isoelectric level before the newest beat: in the PQ segment, or before P on leads that ask for it."""
    cdef int32_t i
    cdef LeadDelineator *lead
    cdef Marks *marks
    for i in range(history.n_leads):
        lead = delineator.leads + i
        marks = lead.beats + delineator.newest
        marks.knot = knot_place(delineator, lead, lead_configs[i].tp_baseline, rr)
        if is_usual(delineator.kind):
            lead.knot = marks.knot
            if delineator.p_sought:
                lead.n_without_p = min32(lead.n_without_p + 1, TP_KEPT_BEATS) if delineator.p_on == ABSENT else 0
        history_ticks(history, i, history_after(history, sample, marks.knot - KNOT_TICKS // 2), KNOT_TICKS, scratch)
        marks.knot_adu_q4 = baseline_knot_q4(scratch, history.tick_shift)

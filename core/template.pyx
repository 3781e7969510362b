"""Aligns each beat to a template, and sets ectopic, aberrant, noisy and paced beats aside.

A few shapes are kept, each a running mean of W3 in all leads. Beats that come on time vote for their shape, and
the one with most votes is the normal one. W3 is a slope, so an ST shift changes little of it.
"""
from libc.stdint cimport int16_t, int32_t

from .arithmetic cimport abs32, divide, max32, min32, part
from .beats cimport Candidate, Detector
from .history cimport History, history_ticks
from .interface cimport ABSENT, BEAT_ABERRANT, BEAT_NOISY, BEAT_NORMAL, BEAT_PACED, BEAT_PREMATURE
from .wavelet cimport wavelet_scale


cdef enum:
    ALIKE_Q12 = 3400  # a beat on time has a shape if it is this like it
    EARLY_ALIKE_Q12 = 3750  # an early beat must be more so
    START_ALIKE_Q12 = 3950  # a beat on time is also normal if it starts as normal ones do ...
    LOOSELY_ALIKE_Q12 = 2000  # ... and the rest is not wholly different: ischemia changes the end of the QRS
    START_TAPS = 12
    EARLY_Q8 = 220  # of the usual interval
    PREMATURE_Q8 = 200
    UNEVEN_Q8 = 30  # in a rhythm as uneven as this, no beat is premature
    FAST_TICKS = 125  # beats of another shape at a shorter interval get no vote
    LONGEST_RR = 750  # ticks
    NOISY_Q10 = 300
    VOTE = 256
    EARLY_VOTE = 48
    FORGET_Q8 = 250


cdef void template_init(Templates *templates, LeadTemplates *leads) noexcept nogil:
    """Both structs must be zero."""
    templates.leads = leads


cdef void take_window(LeadTemplates *lead, int32_t *x) noexcept nogil:
    """Scales W3 to a peak of 1024, within one step. Products stay below 2^27."""
    cdef int32_t i, gain, peak = 1, shift = 0
    wavelet_scale(x, TEMPLATE_TICKS + 13, 3)
    for i in range(TEMPLATE_TICKS):
        peak = max32(peak, abs32(x[i]))
    while peak >> shift >= 8192:
        shift += 1
    gain = (1 << 26) // (peak >> shift)
    for i in range(TEMPLATE_TICKS):
        lead.window[i] = <int16_t>(((x[i] >> shift) * gain + 32768) >> 16)


cdef int32_t overlap(const int16_t *window, const int16_t *shape_q4, int32_t taps) noexcept nogil:
    """The dot product, in Q4: below 2^29."""
    cdef int32_t i, total = 0
    for i in range(taps):
        total += window[2 * i] * shape_q4[i]
    return total


cdef int32_t lead_likeness_q12(const int16_t *window, const int16_t *shape_q4, int32_t taps) noexcept nogil:
    """2 x.t / (x.x + t.t): the correlation, as both have about the same size."""
    cdef int32_t i, x, t, energy = 0, product = 0
    for i in range(taps):
        x = window[2 * i]
        t = (shape_q4[i] + 8) >> 4
        energy += x * x + t * t
        product += x * t
    return divide(product << 4, (energy >> 9) + 1)


cdef int32_t overlap_of_leads(
    const Templates *templates, const Detector *detector, int32_t n_leads, int32_t shape, int32_t shift
) noexcept nogil:
    cdef int32_t i, total = 0
    cdef const LeadTemplates *lead
    for i in range(n_leads):
        lead = templates.leads + i
        total += detector.leads[i].weight_q12 * (
            overlap(lead.window + MOST_SHIFT + shift, lead.shapes_q4[shape], TAPS) >> 12
        )
    return total


cdef int32_t best_shift(const Templates *templates, const Detector *detector, int32_t n_leads, int32_t shape) noexcept nogil:
    """The shift that lays the beat best on a shape: every third one is tried, then the best one's neighbours."""
    cdef int32_t shift, value, centre, best = 0, most = -0x7FFFFFFF
    for shift in range(-MOST_SHIFT, MOST_SHIFT + 1, 3):
        value = overlap_of_leads(templates, detector, n_leads, shape, shift)
        if value > most:
            most = value
            best = shift
    centre = best
    for shift in range(centre - 1, centre + 2, 2):
        if abs32(shift) <= MOST_SHIFT:
            value = overlap_of_leads(templates, detector, n_leads, shape, shift)
            if value > most:
                most = value
                best = shift
    return best


cdef int32_t likeness_q12(
    Templates *templates, const Detector *detector, int32_t n_leads, int32_t shape, int32_t shift, int32_t taps
) noexcept nogil:
    """Weighted mean over the leads. Each lead's own is kept if this is the whole normal shape."""
    cdef int32_t i, value, total = 0
    cdef LeadTemplates *lead
    for i in range(n_leads):
        lead = templates.leads + i
        value = lead_likeness_q12(lead.window + MOST_SHIFT + shift, lead.shapes_q4[shape], taps)
        if shape == templates.normal and taps == TAPS:
            lead.likeness_q12 = value
        total += detector.leads[i].weight_q12 * value
    return total >> 12


cdef void learn(Templates *templates, int32_t n_leads, int32_t shape, int32_t shift, int32_t rate_shift) noexcept nogil:
    """Moves a shape 1 / 2^rate_shift of the way to the beat."""
    cdef int32_t i, k, half = (1 << rate_shift) >> 1
    cdef int16_t *shape_q4
    cdef const int16_t *window
    for i in range(n_leads):
        shape_q4 = templates.leads[i].shapes_q4[shape]
        window = templates.leads[i].window + MOST_SHIFT + shift
        for k in range(TAPS):
            shape_q4[k] = <int16_t>(shape_q4[k] + ((window[2 * k] * 16 - shape_q4[k] + half) >> rate_shift))


cdef int32_t other_shape(Templates *templates, const Detector *detector, int32_t n_leads) noexcept nogil:
    """Adds the beat to the first other shape that it has, or starts a new one in place of the weakest."""
    cdef int32_t shape, shift, weakest = -1
    for shape in range(N_SHAPES):
        if shape == templates.normal:
            continue
        if templates.votes[shape]:
            shift = best_shift(templates, detector, n_leads, shape)
            if likeness_q12(templates, detector, n_leads, shape, shift, TAPS) > ALIKE_Q12:
                learn(templates, n_leads, shape, shift, 2)
                return shape
        if weakest < 0 or templates.votes[shape] < templates.votes[weakest]:
            weakest = shape
    learn(templates, n_leads, weakest, 0, 0)
    templates.votes[weakest] = 1
    return weakest


cdef void vote(Templates *templates, int32_t shape, int32_t weight) noexcept nogil:
    """Votes fade, so none exceeds VOTE * 256 / (256 - FORGET_Q8)."""
    cdef int32_t i
    for i in range(N_SHAPES):
        if templates.votes[i]:
            templates.votes[i] = max32(part(templates.votes[i], FORGET_Q8), 1)
    templates.votes[shape] += weight
    if templates.votes[shape] > templates.votes[templates.normal] + VOTE // 2:
        templates.normal = shape


cdef int32_t comes_before(const Templates *templates, int32_t rr, int32_t share_q8) noexcept nogil:
    """Whether an interval is shorter than this share of the usual one, and not just the first of a faster rhythm's."""
    return part(templates.rr_q4, share_q8) > rr << 4


cdef void follow_rhythm(Templates *templates, int32_t rr, int32_t alike) noexcept nogil:
    cdef int32_t change_q8
    if alike and rr < LONGEST_RR:
        if templates.rr_q4 == 0:
            templates.rr_q4 = rr << 4
        if templates.last_alike:
            templates.rr_q4 += divide((rr << 4) - templates.rr_q4, 4)
            change_q8 = min32(divide(abs32(rr - templates.last_rr) << 8, rr), 2 * UNEVEN_Q8)
            templates.unevenness_q8 += divide(change_q8 - templates.unevenness_q8, 8)
        else:
            templates.rr_q4 += divide((rr << 4) - templates.rr_q4, 16)
    templates.last_rr = rr
    templates.last_alike = alike


cdef void template_classify(
    Templates *templates, const History *history, const Detector *detector, const Candidate *beat, int32_t *scratch,
    Verdict *verdict
) noexcept nogil:
    """`scratch` holds TEMPLATE_TICKS + 13 words."""
    cdef int32_t i, shift, early, alike, rr = LONGEST_RR, n_leads = history.n_leads, normal = templates.normal
    for i in range(n_leads):
        history_ticks(history, i, beat.sample - (36 << history.tick_shift), TEMPLATE_TICKS + 13, scratch)
        take_window(templates.leads + i, scratch)
    if templates.votes[normal] == 0:
        learn(templates, n_leads, normal, 0, 0)
        templates.votes[normal] = 1
    shift = best_shift(templates, detector, n_leads, normal)
    verdict.likeness_q12 = likeness_q12(templates, detector, n_leads, normal, shift, TAPS)
    if templates.has_last:
        rr = min32((<int32_t>(beat.sample - templates.last_sample) >> history.tick_shift) + shift, LONGEST_RR)
    early = comes_before(templates, rr, EARLY_Q8)
    alike = verdict.likeness_q12 > (EARLY_ALIKE_Q12 if early else ALIKE_Q12)
    if not alike and not early and verdict.likeness_q12 > LOOSELY_ALIKE_Q12:
        alike = likeness_q12(templates, detector, n_leads, normal, shift, START_TAPS) > START_ALIKE_Q12

    if beat.paced:
        verdict.kind = BEAT_PACED
    elif alike:
        verdict.kind = BEAT_NORMAL
        if comes_before(templates, rr, PREMATURE_Q8) and templates.unevenness_q8 < UNEVEN_Q8 and 8 * rr < 7 * templates.last_rr:
            verdict.kind = BEAT_PREMATURE
        learn(templates, n_leads, normal, shift, 3)
        vote(templates, normal, EARLY_VOTE if 8 * rr < 7 * templates.last_rr else VOTE)
    else:
        verdict.kind = BEAT_NOISY if beat.noise_q10 > NOISY_Q10 else BEAT_ABERRANT
        i = other_shape(templates, detector, n_leads)
        if rr > FAST_TICKS or templates.votes[normal] < 4 * VOTE:
            vote(templates, i, EARLY_VOTE if 8 * rr < 7 * templates.last_rr else VOTE)
    if not alike:
        shift = 0
    verdict.sample = beat.sample + shift * (1 << history.tick_shift)
    verdict.rr = <int32_t>(verdict.sample - templates.last_sample) >> history.tick_shift if templates.has_last else ABSENT
    follow_rhythm(templates, rr, alike)
    templates.has_last = 1
    templates.last_sample = verdict.sample

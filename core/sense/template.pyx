"""Aligns each beat to a template, and sets ectopic, aberrant, noisy and paced beats aside.

A template is a running mean of W3 in all leads. The intrinsic and the paced rhythm each have a dominant one. Beats vote
for their template, most if they come on time, and a challenger with more votes takes the dominant one's place. W3 is a
slope, so an ST shift changes only the end of it.
"""
from libc.stdint cimport int16_t, int32_t, uint32_t

from ..arithmetic cimport abs32, beyond, divide, follow, fraction, max32, min32, quotient, shift_round
from ..feed cimport Feed
from ..history cimport BLOCK_TICKS, History, history_after, history_age, history_take_block, history_ticks
from ..interface cimport ABSENT, BEAT_ABERRANT, BEAT_NOISY, BEAT_NORMAL, BEAT_PACED, BEAT_PREMATURE, Config
from .pacing cimport (
    BLUNT_EARLIEST_TICKS, ENOUGH_EVIDENCE, FULL_EVIDENCE, VENTRICULAR_DELAY_TICKS, pacing_blunt_delay, pacing_doubt,
    pacing_follow, pacing_spike_delay,
)
from ..plan cimport HAS_DETECTOR
from ..measure.wavelet cimport wavelet_scale

import numpy as np

from ..arrays import integers


cdef enum:  # tuned on the labelled records: correlations
    MATCH_Q12 = 3400  # a beat on time matches a template above this
    EARLY_MATCH_Q12 = 3750  # and an early one above this
    LOOSE_MATCH_Q12 = 1500  # above this, a beat on time may be the dominant one with a changed end, as in ischemia: ...
    ONSET_MATCH_Q12 = 3950  # ... it is if its first ONSET_TAPS correlate above this, ...
    ONSET_TAPS = 10
    LEAD_MATCH_Q12 = 4000  # ... or half of its leads above this, ...
    ON_TIME_BEATS = 3  # ... or so many such beats in a row are neither early nor late
    NOISY_Q10 = 300  # a beat that does not match, in this much noise, is called noisy
    SAME_SHAPE_Q12 = 3890  # ventricular pacing leaves no beat this like the intrinsic template
    CLEARLY_RATIO = 3  # a beat is clearly of one rhythm if 1 - correlation is this many times larger for the other, ...
    CLEARLY_MARGIN_Q12 = 80  # ... and this much more

cdef enum:  # tuned likewise: the rhythm
    EARLY_RR_Q8 = 220  # of the mean RR
    LATE_RR_Q8 = 292
    PREMATURE_RR_Q8 = 200
    SOONER_RR_Q8 = 224  # of the last interval
    IRREGULAR_Q12 = 480  # in a rhythm as irregular as this, no beat is premature
    IRREGULARITY_BEATS = 8  # its mean spans so many
    LONGEST_RR_TICKS = 750
    RR_RATE_Q8 = 64  # the fraction of the way that the mean RR follows an interval between two matching beats, ...
    RR_SLOW_RATE_Q8 = 16  # ... and one that begins at another beat

cdef enum:  # tuned likewise: learning
    DOMINANT_RATE_BITS = 3  # the dominant template moves 1 / 2^this of the way to a beat, ...
    CHALLENGER_RATE_BITS = 2  # ... and a challenger so far
    MOST_DRIFT_TICKS = 16
    SOONER_VOTE_Q8 = 48  # of a beat that comes sooner than the last; any other has a vote of 1
    VOTE_FADE_Q8 = 6  # the fraction of all votes that is lost at each vote
    FAST_RR_TICKS = 125  # a challenger gets no vote at a shorter interval, ...
    SETTLED_VOTES = 4  # ... once the dominant one has so many
    ESTABLISHED_VOTES = 16  # an intrinsic template with fewer may have been made of paced beats

cdef enum:  # tuned likewise: the brief look
    BRIEF_TAPS = 12  # it takes so many taps, in the middle of the template of one lead, ...
    BRIEF_SHIFT_TICKS = 2  # ... tries shifts up to this, ...
    BRIEF_MATCH_Q12 = 3890  # ... and needs this correlation

cdef enum:
    REACH_TICKS = 36  # the window is made from the signal this far on either side of a beat
    FILTER_TICKS = 13  # that W3 takes beyond its values
    READ_TICKS = BLUNT_EARLIEST_TICKS + 1 + REACH_TICKS
    WINDOW_WORDS = 30  # that hold WINDOW_TICKS int16
    VOTE_Q8 = 256


cdef int32_t template_words(int32_t n_leads) noexcept nogil:
    """Of scratch: the ticks of one lead, and then the windows of all."""
    return READ_TICKS + n_leads * WINDOW_WORDS


cdef void template_init(
    Templates *templates, LeadTemplates *leads, const Config *config, int32_t *scratch
) noexcept nogil:
    """Both structs must be zero."""
    cdef int32_t i
    templates.leads = leads
    templates.n_leads = config.n_leads
    templates.intracardiac = <int16_t>config.intracardiac
    templates.is_told = <int16_t>config.markers
    for i in range(config.n_leads):
        leads[i].w3 = <int16_t *>(scratch + READ_TICKS + i * WINDOW_WORDS)


cdef void take_window(int16_t *w3, int32_t *x, int32_t n) noexcept nogil:
    """Turns n + FILTER_TICKS ticks into n values of W3, scaled to a peak of 1024 within one LSB.

    Overflow: products stay below 2^27.
    """
    cdef int32_t i, gain, peak = 1, shift = 0
    wavelet_scale(x, n + FILTER_TICKS, 3)
    for i in range(n):
        if beyond(x[i], peak):
            peak = abs32(x[i])
    while peak >> shift >= 8192:
        shift += 1
    gain = quotient(1 << 26, peak >> shift)
    for i in range(n):
        w3[i] = <int16_t>shift_round((x[i] >> shift) * gain, 16)


cdef int32_t overlap(const Templates *templates, int32_t which, int32_t shift) noexcept nogil:
    """Weighted mean over the leads of the dot product with a template. Each is below 2^29 in Q4."""
    cdef int32_t i, product, total = 0
    cdef const int16_t *stop
    cdef const int16_t *window
    cdef const int16_t *taps_q4
    for i in range(templates.n_leads):
        window = templates.leads[i].w3 + MOST_SHIFT_TICKS + shift
        taps_q4 = templates.leads[i].taps_q4[which]
        stop = taps_q4 + TAPS
        product = 0
        while taps_q4 != stop:
            product += window[0] * taps_q4[0] + window[2] * taps_q4[1] + window[4] * taps_q4[2]
            product += window[6] * taps_q4[3] + window[8] * taps_q4[4] + window[10] * taps_q4[5]
            window += 12
            taps_q4 += 6
        total += templates.leads[i].weight_q12 * (product >> 12)
    return total


cdef int32_t best_shift(const Templates *templates, int32_t which) noexcept nogil:
    """The shift that lays the beat best on a template: every third one is tried, then the best one's neighbours."""
    cdef int32_t shift, value, centre, best = 0, most = -0x7FFFFFFF
    for shift in range(-MOST_SHIFT_TICKS, MOST_SHIFT_TICKS + 1, 3):
        value = overlap(templates, which, shift)
        if value > most:
            most = value
            best = shift
    centre = best
    for shift in range(centre - 1, centre + 2, 2):
        if abs32(shift) <= MOST_SHIFT_TICKS:
            value = overlap(templates, which, shift)
            if value > most:
                most = value
                best = shift
    return best


cdef int32_t correlation_q12(Templates *templates, int32_t which, int32_t shift, int32_t n_taps) noexcept nogil:
    """Weighted mean over the leads of 2 x.t / (x.x + t.t): the correlation, as both have about the same size.

    Each lead's own is kept if this is a dominant template and it is the best so far. Sums are below 2^26.
    """
    cdef int32_t i, k, x, t, energy, product, value, total = 0
    cdef LeadTemplates *lead
    for i in range(templates.n_leads):
        lead = templates.leads + i
        energy = product = 0
        for k in range(n_taps):
            x = lead.w3[MOST_SHIFT_TICKS + shift + 2 * k]
            t = shift_round(lead.taps_q4[which][k], 4)
            energy += x * x + t * t
            product += x * t
        value = divide(product * 16, (energy >> 9) + 1)
        if which < FIRST_CHALLENGER and (n_taps == TAPS or value > ONSET_MATCH_Q12):
            lead.correlation_q12 = value
        total += lead.weight_q12 * value
    return total >> 12


cdef void learn(Templates *templates, int32_t which, int32_t shift, int32_t rate_bits) noexcept nogil:
    """Moves a template 1 / 2^rate_bits of the way to the beat.

    The dominant template of a lead that is unlike it follows more slowly, and not at all while the lead has no weight.
    """
    cdef int32_t i, k, bits
    cdef int16_t *taps_q4
    cdef const int16_t *window
    for i in range(templates.n_leads):
        bits = rate_bits
        if which < FIRST_CHALLENGER and rate_bits and templates.leads[i].correlation_q12 <= LOOSE_MATCH_Q12:
            if templates.leads[i].weight_q12 * templates.n_leads <= 1024:
                continue
            bits += 1
        taps_q4 = templates.leads[i].taps_q4[which]
        window = templates.leads[i].w3 + MOST_SHIFT_TICKS + shift
        for k in range(TAPS):
            taps_q4[k] = <int16_t>(taps_q4[k] + shift_round(window[2 * k] * 16 - taps_q4[k], bits))


cdef int32_t drift_correction(Templates *templates, int32_t shift) noexcept nogil:
    """One tick, now and then, that draws the dominant template toward the beats' centres: it would wander otherwise."""
    cdef int32_t ticks
    templates.drift += shift
    ticks = (templates.drift >= MOST_DRIFT_TICKS) - (templates.drift <= -MOST_DRIFT_TICKS)
    templates.drift -= MOST_DRIFT_TICKS * ticks
    return ticks


cdef void begin_template(Templates *templates, int32_t which) noexcept nogil:
    learn(templates, which, 0, 0)
    templates.votes_q8[which] = 1


cdef int32_t find_challenger(Templates *templates) noexcept nogil:
    """Adds the beat to the first challenger that it matches and returns that; or replaces the weakest: 0."""
    cdef int32_t which, shift, weakest = FIRST_CHALLENGER
    for which in range(FIRST_CHALLENGER, N_TEMPLATES):
        if templates.votes_q8[which]:
            shift = best_shift(templates, which)
            if correlation_q12(templates, which, shift, TAPS) > MATCH_Q12:
                learn(templates, which, shift, CHALLENGER_RATE_BITS)
                return which
        if templates.votes_q8[which] < templates.votes_q8[weakest]:
            weakest = which
    begin_template(templates, weakest)
    return 0


cdef void exchange(Templates *templates, int32_t first, int32_t second) noexcept nogil:
    cdef int32_t i, k, kept = templates.votes_q8[first]
    templates.votes_q8[first] = templates.votes_q8[second]
    templates.votes_q8[second] = kept
    for i in range(templates.n_leads):
        for k in range(TAPS):
            kept = templates.leads[i].taps_q4[first][k]
            templates.leads[i].taps_q4[first][k] = templates.leads[i].taps_q4[second][k]
            templates.leads[i].taps_q4[second][k] = <int16_t>kept


cdef void vote(Templates *templates, int32_t which, bint is_sooner) noexcept nogil:
    """Votes fade, so none exceeds VOTE_Q8 * 256 / VOTE_FADE_Q8. Those of the other rhythm's template are kept."""
    cdef int32_t i, rhythm = templates.rhythm
    cdef int32_t *votes_q8 = templates.votes_q8
    for i in range(N_TEMPLATES):
        if votes_q8[i] and (i == rhythm or i >= FIRST_CHALLENGER):
            votes_q8[i] = max32(fraction(votes_q8[i], 256 - VOTE_FADE_Q8), 1)
    votes_q8[which] += SOONER_VOTE_Q8 if is_sooner else VOTE_Q8
    if votes_q8[which] > votes_q8[rhythm] + VOTE_Q8 // 2:
        exchange(templates, which, rhythm)
        templates.drift = 0


cdef inline bint comes_before(const Templates *templates, int32_t rr, int32_t of_mean_rr_q8) noexcept nogil:
    return fraction(templates.rr_q4, of_mean_rr_q8) > rr * 16


cdef bint half_of_leads_match(const Templates *templates) noexcept nogil:
    """Whether half of the leads match closely, so that the fault lies with the others."""
    cdef int32_t i, close = 0
    for i in range(templates.n_leads):
        close += templates.leads[i].correlation_q12 > LEAD_MATCH_Q12
    return 2 * close >= templates.n_leads


cdef void follow_rr(Templates *templates, int32_t rr, int32_t matches) noexcept nogil:
    cdef int32_t change_q12
    if matches and rr < LONGEST_RR_TICKS:
        if templates.rr_q4 == 0:
            templates.rr_q4 = rr * 16
        templates.rr_q4 = follow(templates.rr_q4, rr * 16, RR_RATE_Q8 if templates.n_matching else RR_SLOW_RATE_Q8)
        if templates.n_matching == 2:
            change_q12 = min32(divide(abs32(rr - templates.last_rr) << 12, rr), 2 * IRREGULAR_Q12)
            templates.n_changes = min32(templates.n_changes + 1, IRREGULARITY_BEATS)
            templates.irregularity_q12 += divide(change_q12 - templates.irregularity_q12, templates.n_changes)
    templates.last_rr = rr
    templates.n_matching = min32(templates.n_matching + 1, 2) if matches else 0


cdef int32_t take_windows(
    Templates *templates, const History *history, uint32_t sample, int32_t *scratch
) noexcept nogil:
    """Returns the delay of a blunt stimulus, if a third of the surface leads show one on the way."""
    cdef int32_t i, delay, blunt_delay = 0, n_blunt = 0
    cdef int32_t *x = scratch + BLUNT_EARLIEST_TICKS + 1
    for i in range(templates.n_leads):
        history_ticks(history, i, history_after(history, sample, -BLUNT_EARLIEST_TICKS - 1), READ_TICKS, scratch)
        if HAS_DETECTOR and not templates.intracardiac and not templates.is_told:
            delay = pacing_blunt_delay(x, history.leads[i].leap_adu << history.tick_shift, templates.rhythm == PACED)
            n_blunt += delay > 0
            blunt_delay = max32(blunt_delay, delay)
        take_window(templates.leads[i].w3, x - REACH_TICKS, WINDOW_TICKS)
    return blunt_delay if 3 * n_blunt >= templates.n_leads else 0


cdef int32_t best_correlation_q12(Templates *templates, int32_t which) noexcept nogil:
    return correlation_q12(templates, which, best_shift(templates, which), TAPS) if templates.votes_q8[which] else 0


cdef int32_t find_stimulus(
    Templates *templates, const History *history, uint32_t sample, int32_t blunt_delay
) noexcept nogil:
    """Returns the delay of a ventricular one.

    What looks like a blunt one in a beat of the known intrinsic shape is that beat's r wave. An early one is atrial,
    unless the beat is quite unlike that shape: a paced wave can reach a far lead as late as a conducted one.
    """
    cdef int32_t intrinsic_q12, delay = pacing_spike_delay(history, sample)
    cdef bint is_known = templates.votes_q8[INTRINSIC] >= ESTABLISHED_VOTES * VOTE_Q8
    if not blunt_delay and delay <= VENTRICULAR_DELAY_TICKS:
        return delay
    intrinsic_q12 = best_correlation_q12(templates, INTRINSIC) if is_known else SAME_SHAPE_Q12
    if blunt_delay and intrinsic_q12 <= SAME_SHAPE_Q12:
        delay = blunt_delay
    return delay if delay <= VENTRICULAR_DELAY_TICKS or intrinsic_q12 <= LOOSE_MATCH_Q12 else 0


cdef inline bint is_clearly_better(int32_t own_q12, int32_t rival_q12) noexcept nogil:
    return own_q12 > MATCH_Q12 and 4096 - rival_q12 > CLEARLY_RATIO * (4096 - own_q12) + CLEARLY_MARGIN_Q12


cdef int32_t choose_rhythm(Templates *templates, bint has_stimulus) noexcept nogil:
    """By the stimuli where they leave no doubt, else by the beat's shape, and else by the beats before it."""
    cdef int32_t intrinsic_q12, paced_q12, evidence = templates.pacing.evidence
    if evidence == (FULL_EVIDENCE if has_stimulus else 0):
        return PACED if has_stimulus else INTRINSIC
    if templates.votes_q8[PACED]:
        intrinsic_q12 = best_correlation_q12(templates, INTRINSIC)
        paced_q12 = best_correlation_q12(templates, PACED)
        if is_clearly_better(intrinsic_q12, paced_q12):
            return INTRINSIC
        if is_clearly_better(paced_q12, intrinsic_q12):
            return PACED
    return PACED if has_stimulus and evidence >= ENOUGH_EVIDENCE else templates.rhythm


cdef void begin_rhythm(Templates *templates, int32_t rhythm) noexcept nogil:
    """An intrinsic template that is new and like the first paced one was made of paced beats, and is freed."""
    begin_template(templates, rhythm)
    if rhythm == PACED and templates.votes_q8[INTRINSIC] < ESTABLISHED_VOTES * VOTE_Q8:
        if best_correlation_q12(templates, INTRINSIC) > MATCH_Q12:
            templates.votes_q8[INTRINSIC] = 0


cdef bint matches_dominant(
    Templates *templates, int32_t whole_q12, int32_t shift, int32_t rr, bint is_suspect
) noexcept nogil:
    """Whether a beat with a correlation of `whole_q12` matches the dominant template of its rhythm."""
    cdef int32_t n_on_time = templates.n_on_time
    templates.n_on_time = 0
    if is_suspect or comes_before(templates, rr, EARLY_RR_Q8):
        return whole_q12 > EARLY_MATCH_Q12
    if whole_q12 > MATCH_Q12 or whole_q12 <= LOOSE_MATCH_Q12:
        return whole_q12 > MATCH_Q12
    if comes_before(templates, rr, LATE_RR_Q8):
        templates.n_on_time = min32(n_on_time + 1, ON_TIME_BEATS)
    return (
        half_of_leads_match(templates)
        or correlation_q12(templates, templates.rhythm, shift, ONSET_TAPS) > ONSET_MATCH_Q12
        or templates.n_on_time == ON_TIME_BEATS
    )


cdef int32_t brief_look(
    Templates *templates, const History *history, uint32_t sample, int32_t *scratch
) noexcept nogil:
    """The shift at which the middle of the beat closely matches its template in the lead of most weight, or ABSENT.

    Overflow: the products are below 2^28 in Q4, and the energy below 2^25.
    """
    cdef int32_t i, k, x, t, product, lead = 0, best = 0, most = 0, energy = 0, first_tap = (TAPS - BRIEF_TAPS) // 2
    cdef int32_t n = 2 * (BRIEF_TAPS + BRIEF_SHIFT_TICKS) - 1
    cdef int32_t start = MOST_SHIFT_TICKS + 2 * first_tap - BRIEF_SHIFT_TICKS - REACH_TICKS
    cdef int16_t *w3
    cdef const int16_t *taps_q4
    for i in range(1, templates.n_leads):
        if templates.leads[i].weight_q12 > templates.leads[lead].weight_q12:
            lead = i
    w3 = templates.leads[lead].w3
    taps_q4 = templates.leads[lead].taps_q4[templates.rhythm] + first_tap
    history_ticks(history, lead, history_after(history, sample, start), n + FILTER_TICKS, scratch)
    take_window(w3, scratch, n)
    for i in range(2 * BRIEF_SHIFT_TICKS + 1):
        product = 0
        for k in range(BRIEF_TAPS):
            product += w3[i + 2 * k] * taps_q4[k]
        if product > most:
            most = product
            best = i
    for k in range(BRIEF_TAPS):
        x = w3[best + 2 * k]
        t = shift_round(taps_q4[k], 4)
        energy += x * x + t * t
    return best - BRIEF_SHIFT_TICKS if most > BRIEF_MATCH_Q12 * (energy >> 9) else ABSENT


cdef bint classify_briefly(
    Templates *templates, const History *history, uint32_t sample, int32_t *scratch, Classification *classification
) noexcept nogil:
    """Returns 1 if the beat is a usual one: on time, of its shape, and in a rhythm that is settled."""
    cdef int32_t shift, rr = <int32_t>(sample - templates.last_sample) >> history.tick_shift, rhythm = templates.rhythm
    if templates.pacing.evidence != (FULL_EVIDENCE if rhythm == PACED else 0) or not templates.has_last:
        return 0
    if templates.votes_q8[rhythm] < SETTLED_VOTES * VOTE_Q8 or comes_before(templates, rr, EARLY_RR_Q8):
        return 0
    shift = brief_look(templates, history, sample, scratch)
    if shift == ABSENT:
        return 0
    classification.sample = history_after(history, sample, shift)
    classification.kind = BEAT_PACED if rhythm == PACED else BEAT_NORMAL
    classification.correlation_q12 = ABSENT
    classification.matches = 1
    templates.n_on_time = 0
    follow_rr(templates, min32(rr + shift, LONGEST_RR_TICKS), 1)
    return 1


cdef void classify_fully(
    Templates *templates, const History *history, uint32_t sample, int32_t noise_q10, bint in_tachyarrhythmia,
    int32_t *scratch, Classification *classification
) noexcept nogil:
    """A beat must match as closely as an early one in a tachyarrhythmia, or if its stimulus is missing or stray."""
    cdef int32_t challenger, rhythm, shift, rr = LONGEST_RR_TICKS
    cdef int32_t delay = take_windows(templates, history, sample, scratch)
    cdef bint is_sooner, is_premature, is_alike, has_stimulus = templates.pacing.evidence != 0
    if HAS_DETECTOR and not templates.is_told:
        delay = find_stimulus(templates, history, sample, delay)
        has_stimulus = delay > 0
        pacing_follow(&templates.pacing, delay)
    rhythm = choose_rhythm(templates, has_stimulus)
    templates.rhythm = rhythm
    if templates.votes_q8[rhythm] == 0:
        begin_rhythm(templates, rhythm)
    shift = best_shift(templates, rhythm)
    classification.correlation_q12 = correlation_q12(templates, rhythm, shift, TAPS)
    if templates.has_last:
        rr = min32((<int32_t>(sample - templates.last_sample) >> history.tick_shift) + shift, LONGEST_RR_TICKS)
    is_sooner = 256 * rr < SOONER_RR_Q8 * templates.last_rr
    is_premature = (
        is_sooner and comes_before(templates, rr, PREMATURE_RR_Q8) and templates.irregularity_q12 < IRREGULAR_Q12
    )
    is_alike = matches_dominant(
        templates, classification.correlation_q12, shift, rr, in_tachyarrhythmia or has_stimulus != (rhythm == PACED)
    )

    if is_alike:
        classification.kind = BEAT_PACED if rhythm == PACED else BEAT_PREMATURE if is_premature else BEAT_NORMAL
        learn(templates, rhythm, shift - drift_correction(templates, shift), DOMINANT_RATE_BITS)
        vote(templates, rhythm, is_sooner)
    else:
        if rhythm == PACED and (has_stimulus or classification.correlation_q12 > MATCH_Q12):
            classification.kind = BEAT_PACED
        else:
            classification.kind = BEAT_NOISY if noise_q10 > NOISY_Q10 else BEAT_ABERRANT
            if not has_stimulus:
                pacing_doubt(&templates.pacing)
        challenger = find_challenger(templates)
        if challenger and not in_tachyarrhythmia:
            if rr > FAST_RR_TICKS or templates.votes_q8[rhythm] < SETTLED_VOTES * VOTE_Q8:
                vote(templates, challenger, is_sooner)
    classification.matches = is_alike and not is_premature
    classification.sample = history_after(history, sample, shift if is_alike else 0)
    follow_rr(templates, max32(rr, 1), is_alike)


cdef void template_classify(
    Templates *templates, const History *history, uint32_t sample, int32_t noise_q10, bint in_tachyarrhythmia,
    int32_t *scratch, Classification *classification
) noexcept nogil:
    """Classifies the beat whose tick starts at `sample`. `scratch` holds `template_words`."""
    if not templates.brief or in_tachyarrhythmia or not classify_briefly(
        templates, history, sample, scratch, classification
    ):
        classify_fully(templates, history, sample, noise_q10, in_tachyarrhythmia, scratch, classification)
    classification.rr = ABSENT
    if templates.has_last:
        classification.rr = <int32_t>(classification.sample - templates.last_sample) >> history.tick_shift
    templates.has_last = 1
    templates.last_sample = classification.sample


def classify(config, leads, frames_adu, samples):
    """A `Classification` dict for each beat, with all leads of equal weight. `samples` are at least 32 ticks apart.

    With `economy` in the config, usual beats get a brief look.
    """
    cdef Feed feed = Feed(config, leads, frames_adu)
    cdef Templates *templates = <Templates *>feed.zeros(sizeof(Templates))
    cdef int32_t i, shift = feed.history.tick_shift
    cdef int32_t *scratch = <int32_t *>feed.zeros(4 * template_words(feed.config.n_leads))
    cdef uint32_t sample
    cdef Classification classification
    samples = integers(samples, "samples", np.int32) >> shift << shift
    if (np.diff(samples) < 32 << shift).any() or ((samples < 0) | (samples >= feed.n_frames)).any():
        raise ValueError("samples must lie within the frames, in order and at least 32 ticks apart")
    template_init(
        templates, <LeadTemplates *>feed.zeros(feed.config.n_leads * sizeof(LeadTemplates)), feed.config, scratch
    )
    templates.brief = feed.config.economy
    for i in range(templates.n_leads):
        templates.leads[i].weight_q12 = 4096 // templates.n_leads
    classifications = []
    for sample in samples.tolist():
        with nogil:
            while history_age(&feed.history, sample) < REACH_TICKS:
                feed.fill()
                history_take_block(&feed.history)
                feed.history.now += BLOCK_TICKS << shift
            template_classify(templates, &feed.history, sample, 0, False, scratch, &classification)
        classifications.append(classification)
    return classifications

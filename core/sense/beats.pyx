"""Beat detection over all leads together: decides which candidates are beats.

A convincing candidate is a beat at once. A doubtful one is kept for search-back, until the next shows whether the
rhythm has room for it. When beats are lost, the levels are relearnt from prominent candidates.
"""
from libc.stdint cimport int32_t, int64_t, uint32_t

from ..arithmetic cimport abs32, follow, fraction, max32, min32, quotient
from .candidates cimport (
    REFRACTORY_BLOCKS, Candidate, CandidateFinder, LeadDetector, candidates_follow_beat, candidates_init,
    candidates_measure, candidates_narrow, candidates_prominent, candidates_rate, candidates_rewind,
    candidates_set_level, candidates_steepness, candidates_step, candidates_widen,
)
from ..feed cimport Feed
from ..history cimport BLOCK_SHIFT, BLOCK_TICKS, LONG_AGO, History, history_age
from ..interface cimport Config, LeadConfig

import numpy as np


cdef enum:  # tuned on the labelled records: a score must exceed X + X_NOISE * noise ...
    LEAST_Q10 = 130  # ... to be judged at all
    LEAST_NOISE_Q8 = 290
    UNCONFIRMED_Q10 = 300  # ... to be judged while the levels are in doubt
    UNCONFIRMED_NOISE_Q8 = 768
    DIRECT_Q10 = 525  # ... to be a beat at once
    DIRECT_NOISE_Q8 = 200
    EARLY_Q10 = 220  # ... to be a beat at once, if it is early
    EARLY_NOISE_Q8 = 400
    INTERPOLATED_Q10 = 450  # ... to be found by search-back with no pause after it
    INTERPOLATED_NOISE_Q8 = 500

cdef enum:  # tuned likewise: the rhythm
    FIRST_RR_BLOCKS = 55
    RR_RATE_Q8 = 36  # the fraction of the way that the mean RR follows a new interval
    EARLY_RR_Q8 = 132  # of the mean RR: a candidate before this is early
    PAUSE_RR_Q8 = 326  # an interval this long is a pause, with room for a beat

cdef enum:  # tuned likewise: T waves, P waves and artefacts
    T_ZONE_BLOCKS = 19  # a candidate this soon after a beat, plus T_ZONE_RR of the mean RR, may be its T wave, ...
    T_ZONE_RR_Q8 = 36
    T_AMPLITUDE_Q8 = 150  # ... if it has at most this fraction of the beat's amplitude ...
    SURFACE_T_CURVATURE_Q8 = 116  # ... or of its curvature
    INTRACARDIAC_T_CURVATURE_Q8 = 136  # more here, where T waves can be peaked
    SURFACE_GENTLE_Q8 = 64  # so may one before PAST_T_RR, however tall, with under this of the beat's steepness
    INTRACARDIAC_GENTLE_Q8 = 128  # more here, as any beat has a steep local deflection
    T_CAP_Q10 = 4096  # a larger T wave counts as this
    OVER_T_Q10 = 272  # but one that exceeds this, plus OVER_T_RATIO times the usual T wave, is ectopic
    OVER_T_RATIO = 2
    FIRST_T_Q10 = 384  # the usual T wave, until it has been learnt
    T_RATE_Q8 = 32  # the fraction of the way that the usual T wave follows each beat's
    PAST_T_RR_Q8 = 192  # of the mean RR: from here on, only a blunt candidate is taken for a T wave
    SURFACE_P_AMPLITUDE_Q10 = 300  # a P wave is smaller than this ...
    INTRACARDIAC_P_AMPLITUDE_Q10 = 212  # ... or this, in an envelope that makes less of any blunt wave, ...
    P_SHARPNESS_Q8 = 176  # ... and has less than this fraction of the beats' sharpness
    SHARPNESS_RATE_Q8 = 32
    SURFACE_WEAKEST_Q10 = 100  # a beat that is accepted at once shows this much in every lead that carries weight
    INTRACARDIAC_WEAKEST_Q10 = 500  # more here, as the atria show in the CS leads alone, ...
    EVEN_Q8 = 208  # ... or this fraction of its amplitude: a tachycardia can be small in all leads
    AV_DELAY_BLOCKS = 21  # an electrogram this soon before another is atrial ...
    ATRIAL_RATIO = 2  # ... if the other is this many times larger in its weakest lead
    ARTEFACT_Q10 = 12288  # an amplitude that no beat reaches: a shock, or an electrode that moves
    BLANKING_BLOCKS = 25  # after an artefact

cdef enum:  # tuned likewise: relearning the levels
    LOST_BLOCKS = 150  # with no beat for this long, the levels may be relearnt
    PROMINENT_CONTRAST = 2  # times its background: a prominent peak
    CLEAR_CONTRAST = 4  # and a clear one
    SAME_SIZE_FIFTHS = 3  # two candidates are of one size if they have this many fifths of the larger in common
    TALL_T_BLOCKS = 32  # a candidate this soon after another, with under half of its curvature, is a tall T wave
    STEADY_BLOCKS = 2  # intervals that differ by no more than this repeat
    STEADY_REPEATS = 4  # so many repeats make a steady rhythm
    CONFIRMING_BEATS = 3  # new levels are in doubt until so many beats have followed

cdef enum:  # tuned likewise: searching the best lead only
    PLAIN_RR_Q8 = 208  # of the mean RR: a plain beat comes later than this, and before a pause, ...
    PLAIN_WEAKEST_Q10 = 640  # ... shows this much in every searched lead that carries weight, ...
    PLAIN_AMPLITUDE_Q10 = 1536  # ... is smaller than this, ...
    PLAIN_NOISE_Q10 = 256  # ... and has less noise than this
    PLAIN_BEATS = 4  # after so many in a row the search may narrow
    REFRESH_BEATS = 16  # every so many, a beat is rated in all leads, which keeps their levels

cdef enum:  # set by the history, and by the stages that read it
    SEARCH_BACK_BLOCKS = 66  # the longest that a doubtful candidate waits: its P wave must still be in the history
    HAND_OVER_TICKS = 57  # a beat is handed over once this much signal follows it: all that its QRS is sought in
    GENTLE_AGE_TICKS = 216  # the oldest beat whose steepness can be read from the shortest history
    SHARPNESS_CAP = 4


cdef void beats_init(
    BeatDetector *detector, LeadDetector *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil:
    """Both structs must be zero."""
    candidates_init(&detector.finder, leads, config, lead_configs)
    detector.mean_rr_q4 = FIRST_RR_BLOCKS << 4


cdef void relearn_levels(BeatDetector *detector, int32_t n_leads) noexcept nogil:
    cdef int32_t i
    cdef LeadDetector *lead
    for i in range(n_leads):
        lead = detector.finder.leads + i
        lead.spread_q10 = 0
        candidates_set_level(lead, lead.relearn_peak)
    detector.has_levels = 1
    detector.n_confirming = detector.search_back.score_q10 = 0
    detector.t_amplitude_q10 = FIRST_T_Q10


cdef void beats_rewind(BeatDetector *detector, int32_t n_leads) noexcept nogil:
    """Starts a new signal with the levels learnt so far. It may open with a T wave, as if a beat had just been."""
    if not detector.has_levels and detector.prominent.amplitude and detector.prominent.is_clear:
        if detector.since_beat < 2 * LOST_BLOCKS:  # too short a signal to show a second beat
            relearn_levels(detector, n_leads)
    candidates_rewind(&detector.finder, n_leads)
    detector.since_beat = detector.last_direct = detector.prematurity_q4 = detector.search_back.score_q10 = 0
    detector.n_found = detector.t_zone_q10 = detector.last.score_q10 = 0
    detector.t_amplitude_q10 = max32(detector.t_amplitude_q10, FIRST_T_Q10)
    detector.prominent.amplitude = 0
    detector.artefact_at = -LONG_AGO
    detector.last.amplitude_q10 = 1024
    detector.last.curvature_q10 = detector.sharpness_q10


cdef bint exceeds(const Candidate *candidate, int32_t constant_q10, int32_t noise_q8) noexcept nogil:
    """Overflow: ratings are at most 2^14."""
    return candidate.score_q10 > constant_q10 + ((candidate.noise_q10 * noise_q8) >> 8)


cdef bint is_later(const BeatDetector *detector, int32_t blocks, int32_t of_mean_rr_q8) noexcept nogil:
    """Overflow: the mean RR is at most LOST_BLOCKS."""
    return blocks * 16 > (detector.mean_rr_q4 * of_mean_rr_q8) >> 8


cdef bint is_blunt(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    cdef int32_t blunt_q8 = INTRACARDIAC_T_CURVATURE_Q8 if detector.finder.intracardiac else SURFACE_T_CURVATURE_Q8
    return candidate.is_gentle or candidate.curvature_q10 <= fraction(detector.last.curvature_q10, blunt_q8)


cdef inline bint is_in_t_zone(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    return candidate.is_gentle or not is_later(detector, candidate.rr - T_ZONE_BLOCKS, T_ZONE_RR_Q8)


cdef inline bint is_ectopic(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    """Well above a plain beat's usual T wave, and too late to be the fall of a raised ST segment."""
    return (
        detector.finder.n_plain and candidate.rr > T_ZONE_BLOCKS
        and candidate.amplitude_q10 > OVER_T_Q10 + OVER_T_RATIO * detector.t_amplitude_q10
    )


cdef bint may_be_t_wave(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    """Soon after a beat, and small or blunt beside it. A gentle candidate counts as both soon and blunt."""
    if not is_in_t_zone(detector, candidate) or is_ectopic(detector, candidate):
        return 0
    if candidate.amplitude_q10 <= fraction(min32(detector.last.amplitude_q10, 1024), T_AMPLITUDE_Q8):
        return 1
    return is_blunt(detector, candidate)


cdef bint is_gentle(const BeatDetector *detector, const History *history, const Candidate *candidate) noexcept nogil:
    """Early, and far less steep than the last beat. A small one must be less steep still, since any small beat is.

    Overflow: a steepness is under 2^30, and the fractions multiply it by at most 1.2.
    """
    cdef const CandidateFinder *finder = &detector.finder
    cdef int32_t least
    if is_later(detector, candidate.rr, PAST_T_RR_Q8) and not is_in_t_zone(detector, candidate):
        return 0
    if detector.last.score_q10 == 0 or history_age(history, detector.last.sample) > GENTLE_AGE_TICKS:
        return 0
    least = candidates_steepness(finder, history, detector.last.sample)
    least = fraction(least, INTRACARDIAC_GENTLE_Q8 if finder.intracardiac else SURFACE_GENTLE_Q8)
    least = fraction(least, min32(candidate.amplitude_q10, 4 * T_AMPLITUDE_Q8)) >> 2
    return fraction(candidates_steepness(finder, history, candidate.sample), T_AMPLITUDE_Q8) < least


cdef void note_t_zone(BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    if is_in_t_zone(detector, candidate):
        detector.t_zone_q10 = max32(detector.t_zone_q10, min32(candidate.amplitude_q10, T_CAP_Q10))


cdef bint is_p_wave(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    """Small, and blunt but for what noise adds. Overflow: ratings are at most 2^14, and the sharpness 2^12."""
    cdef int32_t most_q10 = INTRACARDIAC_P_AMPLITUDE_Q10 if detector.finder.intracardiac else SURFACE_P_AMPLITUDE_Q10
    return (
        candidate.amplitude_q10 < most_q10
        and (candidate.curvature_q10 - candidate.noise_q10) * 1024
        < fraction(detector.sharpness_q10 * candidate.amplitude_q10, P_SHARPNESS_Q8)
    )


cdef bint is_direct_beat(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    cdef int32_t least_q10 = SURFACE_WEAKEST_Q10
    if detector.finder.intracardiac:
        least_q10 = min32(INTRACARDIAC_WEAKEST_Q10, fraction(candidate.amplitude_q10, EVEN_Q8))
    if candidate.weakest_q10 <= least_q10 or may_be_t_wave(detector, candidate):
        return 0
    if is_later(detector, candidate.rr, EARLY_RR_Q8):
        return exceeds(candidate, DIRECT_Q10, DIRECT_NOISE_Q8)
    return exceeds(candidate, EARLY_Q10, EARLY_NOISE_Q8)


cdef bint search_back_finds_beat(const BeatDetector *detector, int32_t gap) noexcept nogil:
    """Whether the search-back candidate is a beat, if the next one comes `gap` blocks after the last."""
    cdef const Candidate *candidate = &detector.search_back
    if candidate.score_q10 == 0:
        return 0
    if gap * 16 - detector.prematurity_q4 <= fraction(detector.mean_rr_q4, PAUSE_RR_Q8):
        return exceeds(candidate, INTERPOLATED_Q10, INTERPOLATED_NOISE_Q8) and not may_be_t_wave(detector, candidate)
    if may_be_t_wave(detector, candidate):
        return is_later(detector, candidate.rr, PAST_T_RR_Q8) and not is_blunt(detector, candidate)
    return 1


cdef int32_t search_back_score(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    """The score, up to doubled by nearness to the mean RR, and times the mean RR, which saves a division."""
    cdef int32_t off_q4 = min32(abs32(candidate.rr * 16 - detector.mean_rr_q4), detector.mean_rr_q4)
    return candidate.score_q10 * (2 * detector.mean_rr_q4 - off_q4)


cdef bint is_plain(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    """On time, of the usual size, and clean."""
    return (
        is_later(detector, candidate.rr, PLAIN_RR_Q8) and not is_later(detector, candidate.rr, PAUSE_RR_Q8)
        and candidate.weakest_q10 > PLAIN_WEAKEST_Q10 and candidate.amplitude_q10 < PLAIN_AMPLITUDE_Q10
        and candidate.noise_q10 < PLAIN_NOISE_Q10
    )


cdef bint needs_all_leads(const BeatDetector *detector, const Candidate *candidate) noexcept nogil:
    """Whether a candidate in the best lead is more than a plain beat, a T or P wave, or nothing at all."""
    if is_plain(detector, candidate):
        return detector.finder.n_plain == REFRESH_BEATS + PLAIN_BEATS - 1
    if is_p_wave(detector, candidate) or not exceeds(candidate, LEAST_Q10, LEAST_NOISE_Q8):
        return 0
    return not may_be_t_wave(detector, candidate)


cdef void copy_candidate(Candidate *kept, const Candidate *candidate) noexcept nogil:
    """Built for speed, this copies words. A function that is built for size calls memcpy, which may copy bytes."""
    kept[0] = candidate[0]


cdef void accept(BeatDetector *detector, int32_t n_leads, const Candidate *beat, bint direct) noexcept nogil:
    """Makes a beat of the newest candidate if `direct`, else of the search-back candidate."""
    cdef int32_t i, sharpness_q10 = min32(quotient(beat.curvature_q10 << 10, beat.amplitude_q10), SHARPNESS_CAP << 10)
    cdef CandidateFinder *finder = &detector.finder
    cdef LeadDetector *lead
    for i in range(n_leads):
        lead = finder.leads + i
        lead.found_peak[detector.n_found] = lead.peak if direct else lead.search_back_peak
    for i in range(finder.first, finder.stop):
        candidates_follow_beat(finder.leads + i, finder.leads[i].found_peak[detector.n_found])
    if direct and is_plain(detector, beat):
        finder.n_plain = finder.n_plain + 1 if finder.n_plain < REFRESH_BEATS + PLAIN_BEATS - 1 else PLAIN_BEATS
    else:
        finder.n_plain = 0
    detector.sharpness_q10 = follow(
        detector.sharpness_q10, sharpness_q10, SHARPNESS_RATE_Q8 if detector.sharpness_q10 else 256
    )
    detector.t_amplitude_q10 = follow(detector.t_amplitude_q10, detector.t_zone_q10, T_RATE_Q8)
    detector.t_zone_q10 = 0
    detector.prematurity_q4 = max32(detector.mean_rr_q4 - beat.rr * 16, 0)
    # Search-back does not shorten the mean RR: T waves would otherwise make room for themselves.
    if direct and detector.last_direct and beat.rr < LOST_BLOCKS:
        detector.mean_rr_q4 = follow(detector.mean_rr_q4, beat.rr * 16, RR_RATE_Q8)
    copy_candidate(&detector.last, beat)
    copy_candidate(detector.found + detector.n_found, beat)
    detector.n_found += 1
    detector.since_beat -= beat.rr
    detector.artefact_at = max32(detector.artefact_at - beat.rr, -LONG_AGO)
    detector.last_direct = direct
    detector.n_confirming = min32(detector.n_confirming + 1, CONFIRMING_BEATS)
    detector.search_back.score_q10 = 0
    detector.prominent.amplitude = 0


cdef bint follow_prominent(BeatDetector *detector, int32_t n_leads) noexcept nogil:
    """Keeps the newest candidate if it is prominent, and neither smaller than the one kept nor its T wave.

    A smaller one with twice the curvature is kept too: it is the QRS, and the other was a tall T wave. Sizes are
    compared lead by lead, since an atrial deflection can be as large as the QRS in their sum.
    Returns 1 if that shows them to be beats: both are clear and of one size, or they make a steady rhythm.
    """
    cdef Prominent *kept = &detector.prominent
    cdef int64_t smaller, larger, curvature = 0, common = 0
    cdef int64_t amplitude = candidates_prominent(&detector.finder, n_leads, PROMINENT_CONTRAST)
    cdef int32_t i, rr = detector.since_beat - kept.at
    cdef bint is_clear, same_size, repeats, both_clear, is_recent = kept.amplitude > 0 and rr <= LOST_BLOCKS
    cdef LeadDetector *lead
    if amplitude == 0:
        return 0
    for i in range(n_leads):
        lead = detector.finder.leads + i
        curvature += lead.curvature
        common += min32(lead.peak, lead.relearn_peak)
    smaller = amplitude if amplitude < kept.amplitude else kept.amplitude
    larger = amplitude + kept.amplitude - smaller
    same_size = is_recent and 5 * (common if common < smaller else smaller) >= SAME_SIZE_FIFTHS * larger
    if is_recent and not same_size and amplitude < kept.amplitude and curvature <= 2 * kept.curvature:
        return 0
    if is_recent and rr <= TALL_T_BLOCKS and 2 * curvature < kept.curvature:
        return 0
    is_clear = 2 * candidates_prominent(&detector.finder, n_leads, CLEAR_CONTRAST) > amplitude
    repeats = same_size and abs32(rr - kept.rr) <= STEADY_BLOCKS
    both_clear = same_size and is_clear and kept.is_clear
    for i in range(n_leads):
        lead = detector.finder.leads + i
        lead.relearn_peak = max32(lead.relearn_peak, lead.peak) if same_size and is_clear else lead.peak
    kept.amplitude = amplitude
    kept.curvature = curvature
    kept.at = detector.since_beat
    kept.is_clear = is_clear
    kept.rr = rr if same_size else 0
    kept.n_steady = min32(kept.n_steady + 1, STEADY_REPEATS) if repeats else 0
    return both_clear or kept.n_steady == STEADY_REPEATS


cdef int32_t screen(BeatDetector *detector, const History *history, Candidate *candidate) noexcept nogil:
    """Returns 1 if the newest candidate is worth judging. Relearns the levels if beats are lost, and rates it anew."""
    cdef LeadDetector *lead
    cdef int32_t i, n_leads = history.n_leads
    cdef bint is_lost = not detector.has_levels or detector.since_beat > LOST_BLOCKS
    note_t_zone(detector, candidate)
    if not detector.has_levels:
        for i in range(n_leads):  # so that the sum of leads does not saturate
            lead = detector.finder.leads + i
            candidates_set_level(lead, max32(lead.level, lead.peak >> 1))
    elif is_p_wave(detector, candidate):
        return 0
    if not detector.finder.is_narrowed and follow_prominent(detector, n_leads) and is_lost:
        relearn_levels(detector, n_leads)
        candidates_rate(&detector.finder, history, candidate)
        detector.last.amplitude_q10 = 1024
        detector.artefact_at = -LONG_AGO
        if detector.prominent.n_steady == STEADY_REPEATS:
            detector.mean_rr_q4 = detector.prominent.rr * 16
            detector.n_confirming = CONFIRMING_BEATS
            is_lost = 0
    if candidate.amplitude_q10 > ARTEFACT_Q10:
        detector.artefact_at = detector.since_beat
    if not detector.has_levels or detector.since_beat - detector.artefact_at <= BLANKING_BLOCKS:
        return 0
    if is_lost or detector.n_confirming < CONFIRMING_BEATS:
        return exceeds(candidate, UNCONFIRMED_Q10, UNCONFIRMED_NOISE_Q8)
    return exceeds(candidate, LEAST_Q10, LEAST_NOISE_Q8)


cdef void judge(BeatDetector *detector, const History *history, Candidate *candidate) noexcept nogil:
    """Decides on the search-back candidate, and then on the newest."""
    cdef Candidate *earlier = &detector.search_back
    cdef int32_t i, n_leads = history.n_leads
    if detector.finder.intracardiac and candidate.rr - earlier.rr <= AV_DELAY_BLOCKS:
        if candidate.weakest_q10 > ATRIAL_RATIO * earlier.weakest_q10:
            earlier.score_q10 = 0
    if search_back_finds_beat(detector, candidate.rr):
        accept(detector, n_leads, earlier, False)
        candidate.rr -= earlier.rr
    if not may_be_t_wave(detector, candidate):  # which spares the usual T wave a second look
        candidate.is_gentle = is_gentle(detector, history, candidate)
        note_t_zone(detector, candidate)
    if is_direct_beat(detector, candidate):
        accept(detector, n_leads, candidate, True)
    elif search_back_score(detector, candidate) > search_back_score(detector, earlier):
        copy_candidate(earlier, candidate)
        for i in range(n_leads):
            detector.finder.leads[i].search_back_peak = detector.finder.leads[i].peak


cdef void take_candidate(BeatDetector *detector, const History *history) noexcept nogil:
    cdef CandidateFinder *finder = &detector.finder
    cdef Candidate candidate
    candidate.rr = detector.since_beat - REFRACTORY_BLOCKS
    candidates_measure(finder)
    candidates_rate(finder, history, &candidate)
    if finder.is_narrowed and needs_all_leads(detector, &candidate):
        candidates_widen(finder, history, True)
        candidates_rate(finder, history, &candidate)
    if screen(detector, history, &candidate):
        judge(detector, history, &candidate)


cdef void choose_leads(BeatDetector *detector, const History *history) noexcept nogil:
    """Narrows the search after a beat, if that is allowed and enough beats have been plain."""
    cdef CandidateFinder *finder = &detector.finder
    if finder.best_lead_only and finder.n_plain >= PLAIN_BEATS and detector.since_beat == REFRACTORY_BLOCKS:
        detector.overdue = REFRACTORY_BLOCKS + (fraction(detector.mean_rr_q4, PAUSE_RR_Q8) >> 4)
        if not finder.is_narrowed:
            candidates_narrow(finder, history.n_leads)


cdef void end_search_back(BeatDetector *detector, int32_t n_leads) noexcept nogil:
    """Decides on the search-back candidate without waiting for the next."""
    if search_back_finds_beat(detector, detector.since_beat):
        accept(detector, n_leads, &detector.search_back, False)
    detector.search_back.score_q10 = 0


cdef inline int32_t hand_over(BeatDetector *detector) noexcept nogil:
    cdef int32_t n_found = detector.n_found
    detector.n_found = 0
    return n_found


cdef inline int32_t blocks_until_due(const BeatDetector *detector, int32_t n_blocks) noexcept nogil:
    """At most `n_blocks`, and none beyond the first at which `beats_step` has something to do but for a candidate."""
    if detector.n_found:
        return 1
    if detector.search_back.score_q10:
        n_blocks = min32(n_blocks, detector.search_back.rr + SEARCH_BACK_BLOCKS - detector.since_beat)
    if detector.finder.is_narrowed:
        n_blocks = min32(n_blocks, detector.overdue + 1 - detector.since_beat) if detector.finder.best_lead_only else 1
    return n_blocks


cdef int32_t beats_step(BeatDetector *detector, History *history, int32_t n_blocks) noexcept nogil:
    """Makes from 1 to `n_blocks` blocks of `history` final. Returns how many beats, 0 to 2, are in `detector.found`.

    The result is that of taking the blocks one by one. A beat is handed over within 6 blocks, which is sooner than the
    next candidate can come.
    """
    cdef uint32_t start = history.now
    cdef bint is_candidate = candidates_step(&detector.finder, history, blocks_until_due(detector, n_blocks))
    detector.since_beat += history_age(history, start) >> BLOCK_SHIFT
    if is_candidate:
        take_candidate(detector, history)
        choose_leads(detector, history)
    elif detector.finder.is_narrowed:
        if detector.since_beat > detector.overdue or not detector.finder.best_lead_only:
            candidates_widen(&detector.finder, history, False)
    if detector.search_back.score_q10:
        if detector.since_beat - detector.search_back.rr >= SEARCH_BACK_BLOCKS:
            end_search_back(detector, history.n_leads)
    elif detector.since_beat >= 2 * LONG_AGO:  # the times that count from the last beat move up together
        detector.since_beat -= LONG_AGO
        detector.prominent.at = max32(detector.prominent.at - LONG_AGO, 0)
        detector.artefact_at = max32(detector.artefact_at - LONG_AGO, 0)
    if detector.n_found and history_age(history, detector.last.sample) >= HAND_OVER_TICKS:
        return hand_over(detector)
    return 0


cdef int32_t beats_flush(BeatDetector *detector, int32_t n_leads) noexcept nogil:
    """Ends the signal, after FLUSH_BLOCKS of padding. Returns as `beats_step` does."""
    end_search_back(detector, n_leads)
    return hand_over(detector)


def detect(config, leads, frames_adu):
    """The beats of an unprimed run, as a list of `Candidate` dicts. `sample` can lie just outside the frames.

    With `economy` in the config, the search narrows to the best lead whenever beats are plain.
    """
    cdef Feed feed = Feed(config, leads, frames_adu)
    cdef BeatDetector *detector = <BeatDetector *>feed.zeros(sizeof(BeatDetector))
    cdef int32_t i, n_found, n_leads = feed.config.n_leads
    cdef Py_ssize_t end = feed.n_frames + (((FLUSH_BLOCKS - 2) * BLOCK_TICKS) << feed.history.tick_shift)
    beats_init(detector, <LeadDetector *>feed.zeros(n_leads * sizeof(LeadDetector)), feed.config, feed.leads)
    beats_rewind(detector, n_leads)
    detector.finder.best_lead_only = feed.config.economy
    found = []
    while <Py_ssize_t>feed.history.now <= end:
        with nogil:
            n_found = 0
            while n_found == 0 and <Py_ssize_t>feed.history.now <= end:
                feed.fill()
                n_found = beats_step(detector, &feed.history, 1)
        found += [detector.found[i] for i in range(n_found)]
    found += [detector.found[i] for i in range(beats_flush(detector, n_leads))]
    return [beat | {"sample": int(np.uint32(beat["sample"]).view(np.int32))} for beat in found]

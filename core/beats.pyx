"""Beat detection over all leads together.

Each lead's envelope is divided by that of its recent beats and weighted by how clean the lead is. A peak of the
sum with none higher for 200 ms is a candidate. A clear one is a beat at once. A doubtful one is held until the
next candidate shows whether the rhythm has a gap for it.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t

from .arithmetic cimport abs32, divide, max32, min32, part
from .envelope cimport ENVELOPE_BLOCKS, ENVELOPE_DELAY_TICKS, envelope_seat, envelope_step
from .history cimport BLOCK_TICKS, LONG_AGO, History, history_tick_shift
from .interface cimport Config, LeadConfig


cdef enum:  # times, in blocks of 16 ms
    REFRACTORY = 12
    T_WAVE = 25  # a candidate this soon after a beat may be its T wave
    HOLD = 70  # the longest that a doubtful candidate waits
    SEARCH = 150  # with no beat for this long, the levels are set anew
    PACED_BEFORE = 9  # a beat is paced if a spike came at most this long before its centre
    FIRST_RR = 55

cdef enum:  # thresholds on the score: a constant in Q10, and a multiple of the noise in Q8
    SURE_Q10 = 525
    SURE_NOISE_Q8 = 200
    EARLY_Q10 = 240  # for a candidate that comes before EARLY_RR_Q8 of the usual interval
    EARLY_NOISE_Q8 = 400
    EARLY_RR_Q8 = 132
    T_SHARE_Q8 = 170  # of the last beat's score, where a T wave may be
    LIKELY_Q10 = 450  # a doubtful candidate above this is a beat even where the rhythm has no gap
    LIKELY_NOISE_Q8 = 500
    LEAST_Q10 = 130
    LEAST_NOISE_Q8 = 314
    GAP_RR_Q8 = 326  # an interval this long has room for a beat ...
    GAP_SINCE_Q8 = 97  # ... that comes at least this long after the last
    CAP_Q10 = 1536  # no lead counts for more
    GIANT_Q10 = 12288

cdef enum:
    ENVELOPE_PER_ADU = 130  # of a QRS of ordinary width
    CLEAN_Q10 = 120  # leads with less noise than this weigh about the same
    TRUSTED = 3
    CONTRAST = 4  # until then, a beat must stand this many times above its surroundings
    RISE_Q8 = 24  # how fast a level follows a larger beat
    FALL_Q8 = 48  # and a smaller one
    NOISE_Q8 = 48
    RR_Q8 = 36
    SPREAD_Q8 = 48
    SPREAD_SHARE_Q8 = 100
    OWED_Q8 = 200
    WIDTH_Q8 = 160
    FADED_Q8 = 12
    PAUSE_Q10 = 200
    PAUSE_NOISE_Q8 = 400
    MEMORY_Q8 = 192


cdef void set_level(LeadDetector *lead, int32_t level) noexcept nogil:
    lead.level = max32(level, (lead.floor >> 3) + 1)
    lead.shift = 0
    while lead.level >> lead.shift >= 2048:
        lead.shift += 1
    lead.reciprocal = (1 << 26) // (lead.level >> lead.shift)
    lead.cap = 2 * (lead.level >> lead.shift)
    lead.gain = part(lead.reciprocal, lead.weight_q12 >> 4)


cdef inline int32_t relative_q10(const LeadDetector *lead, int32_t envelope) noexcept nogil:
    """envelope / level, at most 16. The product is at most 2^30."""
    return (min32(envelope >> lead.shift, 8 * lead.cap) * lead.reciprocal) >> 16


cdef inline int32_t follow(int32_t value, int32_t target, int32_t rate_q8) noexcept nogil:
    if target > value:
        return value + part(target - value, rate_q8)
    return value - part(value - target, rate_q8)


cdef void beats_init(
    Detector *detector, LeadDetector *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil:
    """Both structs must be zero."""
    cdef int32_t i
    cdef int64_t floor_q16 = <int64_t>(config.min_qrs_uv * ENVELOPE_PER_ADU) << (16 + history_tick_shift(config.fs_hz))
    cdef int64_t floor
    detector.leads = leads
    detector.rr_q4 = FIRST_RR << 4
    for i in range(config.n_leads):
        floor = floor_q16 // lead_configs[i].uv_per_adu_q16
        leads[i].floor = <int32_t>floor if floor < (1 << 28) else 1 << 28
        leads[i].weight_q12 = 4096 // config.n_leads
        set_level(leads + i, 1 << 28)  # nothing is a beat before the first search


cdef void search_anew(Detector *detector, int32_t n_leads) noexcept nogil:
    """Sets each lead's level to the largest deflection that it has shown since the last beat."""
    cdef int32_t i
    for i in range(n_leads):
        set_level(detector.leads + i, max32(detector.leads[i].largest, detector.leads[i].floor))
        detector.leads[i].largest = 0
    detector.trust = 0
    detector.since_search = 0


cdef void beats_rewind(Detector *detector, const History *history) noexcept nogil:
    """Starts a new signal with the levels learnt so far."""
    cdef int32_t i, k
    cdef int32_t *words
    if not detector.fresh and detector.leads[0].level == 1 << 28 and detector.since_search > 0:
        search_anew(detector, history.n_leads)
    for i in range(history.n_leads):
        words = <int32_t *>&detector.leads[i].envelope
        for k in range(<int32_t>(sizeof(detector.leads[i].envelope) // sizeof(int32_t))):
            words[k] = 0
        detector.leads[i].largest = 0
    detector.fresh = 2
    for k in range(ENVELOPE_BLOCKS):
        detector.sums[k] = 0
    detector.owed_q4 = 0
    detector.top = 0
    detector.since_beat = LONG_AGO
    detector.since_search = 0
    detector.since_giant = LONG_AGO
    detector.last_sure = 0
    detector.held.score_q10 = 0


cdef int32_t surroundings(const int32_t *ring, int32_t centre) noexcept nogil:
    """Mean envelope from 100 to 200 ms away, with the quieter side counted three times."""
    cdef int32_t k, before = 0, after = 0
    for k in range(6, REFRACTORY + 1, 2):
        before += ring[(centre - k) & (ENVELOPE_BLOCKS - 1)]
        after += ring[(centre + k) & (ENVELOPE_BLOCKS - 1)]
    return (min32(before, after) >> 3) + (before >> 4) + (after >> 4)


cdef int32_t off_centre(const Detector *detector, int32_t top) noexcept nogil:
    """Ticks from the peak of the sum to the middle of its hump: a wide QRS may be steepest near either end."""
    cdef int32_t k, excess, least = part(detector.sums[top & (ENVELOPE_BLOCKS - 1)], WIDTH_Q8), total = 0, moment = 0
    for k in range(-8, 9):
        excess = detector.sums[(top + k) & (ENVELOPE_BLOCKS - 1)] - least
        if excess > 0:
            total += excess >> 6
            moment += k * (excess >> 6)
    return divide(BLOCK_TICKS * moment, total + 1)


cdef int32_t rate_candidate(Detector *detector, const History *history, Candidate *candidate) noexcept nogil:
    """Weighs the leads anew and scores the peak that is REFRACTORY blocks old. Returns the score without its cap."""
    cdef int32_t i, k, around, noise_q10, ratio_q10, total = 0, uncapped = 0, audible = 0
    cdef int32_t centre = detector.slot - REFRACTORY
    cdef int32_t score = 0, noise = 0
    cdef LeadDetector *lead
    for i in range(history.n_leads):
        lead = detector.leads + i
        lead.peak = 0
        for k in range(centre - 2, centre + 3):
            lead.peak = max32(lead.peak, lead.envelope.value[k & (ENVELOPE_BLOCKS - 1)])
        audible |= lead.peak > lead.floor
        if detector.since_beat > T_WAVE + REFRACTORY + 10:
            lead.largest = max32(lead.largest, lead.peak)
        around = surroundings(lead.envelope.value, centre)
        lead.noise = follow(lead.noise, around, NOISE_Q8)
        noise_q10 = relative_q10(lead, max32(max32(around, part(lead.noise, MEMORY_Q8)), lead.floor >> 2))
        # Inverse variance, at most 2^14. A flat lead is not a clean one.
        noise_q10 += part(lead.spread_q10, SPREAD_SHARE_Q8)
        lead.weight_q12 = 0
        if lead.peak > lead.floor >> 5:
            lead.weight_q12 = 1 + (CLEAN_Q10 * CLEAN_Q10 << 14) // (noise_q10 * noise_q10 + CLEAN_Q10 * CLEAN_Q10)
        lead.gain = relative_q10(lead, around)
        total += lead.weight_q12
    for i in range(history.n_leads):
        lead = detector.leads + i
        lead.weight_q12 = (lead.weight_q12 << 12) // total if total else 4096 // history.n_leads
        ratio_q10 = relative_q10(lead, lead.peak)
        score += lead.weight_q12 * min32(ratio_q10, CAP_Q10)
        uncapped += lead.weight_q12 * ratio_q10
        noise += lead.weight_q12 * lead.gain
        lead.gain = part(lead.reciprocal, lead.weight_q12 >> 4)
    candidate.sample = history.now - (
        (BLOCK_TICKS * (REFRACTORY + 1) + ENVELOPE_DELAY_TICKS + 1 - off_centre(detector, centre)) << history.tick_shift
    )
    candidate.since = detector.since_beat - REFRACTORY
    candidate.score_q10 = score >> 12 if audible else 0
    candidate.noise_q10 = noise >> 12
    if uncapped > score:  # a large beat raises its own surroundings
        candidate.noise_q10 = candidate.noise_q10 * (score >> 12) // max32(uncapped >> 12, 1)
    k = history.spike_age - REFRACTORY - ENVELOPE_DELAY_TICKS // BLOCK_TICKS
    candidate.paced = -3 <= k and k <= PACED_BEFORE
    return uncapped >> 12


cdef inline int32_t exceeds(const Candidate *candidate, int32_t constant_q10, int32_t noise_q8) noexcept nogil:
    return candidate.score_q10 > constant_q10 + part(candidate.noise_q10, noise_q8)


cdef inline int32_t may_be_t_wave(const Detector *detector, const Candidate *candidate) noexcept nogil:
    return candidate.since <= T_WAVE and candidate.score_q10 <= part(detector.last_score_q10, T_SHARE_Q8)


cdef void accept(Detector *detector, int32_t n_leads, const Candidate *candidate, int32_t sure) noexcept nogil:
    """Makes a beat of the newest candidate if `sure`, else of the held one."""
    cdef int32_t i, peak, rate_q8
    cdef LeadDetector *lead
    for i in range(n_leads):
        lead = detector.leads + i
        peak = min32(lead.peak if sure else lead.held_peak, 3 * lead.level)
        lead.spread_q10 = follow(lead.spread_q10, min32(abs32(relative_q10(lead, peak) - 1024), 1024), SPREAD_Q8)
        rate_q8 = RISE_Q8 if peak > lead.level else (FALL_Q8 if peak > lead.level >> 2 else FADED_Q8)
        set_level(lead, follow(lead.level, peak, rate_q8))
        lead.largest = 0
    detector.owed_q4 = part(max32(detector.rr_q4 - (candidate.since << 4), 0), OWED_Q8)
    # Doubtful beats do not shorten the usual interval: T waves would otherwise make room for themselves.
    if sure and detector.last_sure and candidate.since < SEARCH:
        detector.rr_q4 = follow(detector.rr_q4, candidate.since << 4, RR_Q8)
    detector.found[detector.n_found] = candidate[0]
    detector.n_found += 1
    detector.since_beat -= candidate.since
    detector.since_search = 0
    detector.last_score_q10 = candidate.score_q10
    detector.last_sure = sure
    detector.trust = min32(detector.trust + 1, TRUSTED)
    detector.held.score_q10 = 0


cdef int32_t held_is_beat(const Detector *detector, int32_t gap) noexcept nogil:
    """Whether the doubtful candidate is a beat, if the next one comes `gap` blocks after the last."""
    cdef const Candidate *held = &detector.held
    if held.score_q10 == 0:
        return 0
    if (gap << 4) - detector.owed_q4 > part(detector.rr_q4, GAP_RR_Q8):
        if held.since << 4 > part(detector.rr_q4, GAP_SINCE_Q8):
            return not may_be_t_wave(detector, held) or held.since << 4 > part(detector.rr_q4, EARLY_RR_Q8)
        return exceeds(held, PAUSE_Q10, PAUSE_NOISE_Q8) and not may_be_t_wave(detector, held)
    return exceeds(held, LIKELY_Q10, LIKELY_NOISE_Q8) and not may_be_t_wave(detector, held)


cdef int32_t is_sure(const Detector *detector, const Candidate *candidate) noexcept nogil:
    if may_be_t_wave(detector, candidate):
        return 0
    if candidate.since << 4 <= part(detector.rr_q4, EARLY_RR_Q8):
        return exceeds(candidate, EARLY_Q10, EARLY_NOISE_Q8)
    return exceeds(candidate, SURE_Q10, SURE_NOISE_Q8)


cdef int32_t merit(const Detector *detector, const Candidate *candidate) noexcept nogil:
    """Of two doubtful candidates, the one nearer the usual interval needs less score."""
    return candidate.score_q10 * (2 * detector.rr_q4 - min32(abs32((candidate.since << 4) - detector.rr_q4), detector.rr_q4))


cdef void judge(Detector *detector, const History *history) noexcept nogil:
    cdef Candidate candidate
    cdef int32_t i, n_leads = history.n_leads
    cdef int32_t size_q10 = rate_candidate(detector, history, &candidate)
    if size_q10 > GIANT_Q10:
        # One giant deflection is a shock or an electrode. A second one means that the signal has grown.
        i = detector.since_giant
        detector.since_giant = 0
        if i > SEARCH or i <= T_WAVE:
            return
        for i in range(n_leads):
            set_level(detector.leads + i, detector.leads[i].peak)
    elif detector.since_giant <= T_WAVE:
        return
    if not exceeds(&candidate, LEAST_Q10, LEAST_NOISE_Q8):
        return
    if detector.trust < TRUSTED and candidate.score_q10 <= CONTRAST * candidate.noise_q10:
        return
    if held_is_beat(detector, candidate.since) and 2 * candidate.score_q10 > detector.held.score_q10:
        accept(detector, n_leads, &detector.held, 0)
        candidate.since = detector.since_beat - REFRACTORY
    if is_sure(detector, &candidate):
        accept(detector, n_leads, &candidate, 1)
    elif detector.trust == TRUSTED and merit(detector, &candidate) > merit(detector, &detector.held):
        detector.held = candidate
        for i in range(n_leads):
            detector.leads[i].held_peak = detector.leads[i].peak


cdef int32_t listen(Detector *detector, const History *history) noexcept nogil:
    """Runs the envelopes over the newest final block. Returns their weighted sum, at most 2^27."""
    cdef uint32_t start = (history.now - ((2 * BLOCK_TICKS) << history.tick_shift)) & history.mask
    cdef int32_t i, value, total = 0
    cdef LeadDetector *lead
    cdef const int16_t *block_adu
    detector.slot = (detector.slot + 1) & (ENVELOPE_BLOCKS - 1)
    for i in range(history.n_leads):
        lead = detector.leads + i
        block_adu = history.leads[i].ring_adu + start
        if detector.fresh or history.leads[i].invalid_age <= 3:
            block_adu = history.leads[i].ring_adu + start
            envelope_seat(&lead.envelope, block_adu, history.tick_shift)
        value = envelope_step(&lead.envelope, block_adu, history.tick_shift, detector.slot)
        total += min32(value >> lead.shift, lead.cap) * lead.gain
    detector.fresh = 0
    return total


cdef int32_t beats_step(Detector *detector, const History *history) noexcept nogil:
    """Called after `history_close_block`. Returns how many beats it has put in `detector.found`."""
    cdef int32_t total = listen(detector, history)
    detector.n_found = 0
    if detector.since_beat < LONG_AGO:
        detector.since_beat += 1
    if detector.since_giant < LONG_AGO:
        detector.since_giant += 1
    detector.since_search += 1
    detector.top_age += 1
    if total > detector.top and total > detector.sums[(detector.slot - 1) & (ENVELOPE_BLOCKS - 1)]:
        detector.top = total
        detector.top_age = 0
    detector.sums[detector.slot] = total
    if detector.top == 0:
        detector.top_age = 0
    elif detector.top_age == REFRACTORY:
        detector.top = 0
        judge(detector, history)
    if detector.held.score_q10 and detector.since_beat - detector.held.since >= HOLD:
        if held_is_beat(detector, detector.since_beat):
            accept(detector, history.n_leads, &detector.held, 0)
        detector.held.score_q10 = 0
    if detector.since_search >= SEARCH:
        search_anew(detector, history.n_leads)
    return detector.n_found


cdef int32_t beats_flush(Detector *detector, const History *history) noexcept nogil:
    """Settles the doubtful candidate at the end of a recording. Returns as `beats_step` does."""
    detector.n_found = 0
    if held_is_beat(detector, detector.since_beat):
        accept(detector, history.n_leads, &detector.held, 0)
    return detector.n_found

"""Finds and rates the candidates: the maxima of the envelope that may be beats.

Each lead's envelope is divided by its level in recent beats, and weighted by how clean and steady the lead is. A
maximum of the sum with none higher in the refractory period is a candidate.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t

from ..arithmetic cimport abs32, clear, divide, divide_wide, follow, fraction, max32, min32, quotient
from .envelope cimport (
    CURVATURE_BLOCKS, CURVATURE_WEIGHT, ENVELOPE_BLOCKS, ENVELOPE_DELAY_TICKS, Envelope, envelope_restart,
    envelope_step,
)
from ..history cimport (
    BLOCK_TICKS, History, LeadHistory, history_after, history_at, history_take_block, history_tick_shift, history_ticks,
)
from ..interface cimport Config, LeadConfig


cdef enum:  # tuned on the labelled records: a lead's level
    SURFACE_PER_ADU_Q5 = 80  # the envelope of a QRS of ordinary width. Its gain is 2^5 for each sample in a tick
    INTRACARDIAC_PER_ADU_Q5 = 224  # the same in an electrogram
    FIRST_LEVEL = 16  # times the floor, until beats have been found
    FLOOR_OVER_LEAST_LEVEL = 8
    LEVEL_RISE_Q8 = 24  # the fraction of the way that it follows a larger beat, ...
    LEVEL_FALL_Q8 = 48  # ... a smaller one, ...
    LEVEL_FADE_Q8 = 12  # ... and one under 1 / FADED of it, for the lead may be back soon
    FADED = 4
    LEVEL_CAP = 3  # times the level: a larger beat counts as this

cdef enum:  # tuned likewise: a lead's weight
    CLEAN_NOISE_Q10 = 120  # of the level: leads with less noise than this weigh about the same
    NOISE_MEMORY_Q8 = 192  # this fraction of recent noise counts, if it is more than the present background
    SPREAD_AS_NOISE_Q8 = 100  # this fraction of the spread counts as noise too
    FLOOR_OVER_LEAST_NOISE = 4
    FLOOR_OVER_FLAT = 32  # a lead whose peak is this far below the floor is flat
    LEAST_SIZE_WEIGHT_Q8 = 32  # the smallest electrogram keeps this fraction of its weight
    NOISE_RATE_Q8 = 48  # the fraction of the way that the noise follows each candidate
    SPREAD_RATE_Q8 = 48  # and the spread each beat

cdef enum:  # tuned likewise: a candidate's ratings
    SUM_CAP = 8  # times its level: the most that a lead adds to the sum of leads, ...
    SCORE_CAP_Q10 = 1536  # ... to a score, ...
    RATIO_CAP = 16  # ... and to any other rating
    PEAK_REACH_BLOCKS = 2  # a lead's own peak lies this near the maximum of the sum
    BACKGROUND_FROM_BLOCKS = 6  # its background lies from here to the refractory period, on either side
    CENTROID_REACH_BLOCKS = 8  # the fiducial point is the centroid of the sum within this reach ...
    CENTROID_BASE_Q8 = 160  # ... and above this fraction of its maximum
    STEEPNESS_REACH_TICKS = 14  # a wave is steepest this near its fiducial point
    SURFACE_CURVATURE_GAIN = 5  # brings the curvature of a QRS near its amplitude
    INTRACARDIAC_CURVATURE_GAIN = 15  # the same in an electrogram
    FIBRILLATION_CONTRAST = 3  # a fibrillation wave is less than this many times its background ...
    FIBRILLATION_BLUNTNESS = 2  # ... and more than this many times its curvature, after that gain
    FIBRILLATION_RATE_Q8 = 64  # the fraction of the way that their mean weight follows each candidate

cdef enum:
    MOST_BLOCK_SAMPLES = 16
    CATCH_UP_BLOCKS = 33  # 8 for the filter to settle, and a refractory period on either side of a candidate


cdef inline int32_t past(const int32_t *ring, int32_t slot) noexcept nogil:
    return ring[slot & (ENVELOPE_BLOCKS - 1)]


cdef inline int32_t relative_q10(const LeadDetector *lead, int32_t envelope) noexcept nogil:
    """envelope / level, saturated at RATIO_CAP, so that the product is at most 2^30."""
    return (min32(envelope >> lead.shift, RATIO_CAP * (lead.level >> lead.shift)) * lead.reciprocal) >> 16


cdef void set_share(LeadDetector *lead, int32_t share_q12) noexcept nogil:
    lead.share_q12 = share_q12
    lead.gain = fraction(lead.reciprocal, share_q12) >> 4


cdef void candidates_set_level(LeadDetector *lead, int32_t level) noexcept nogil:
    lead.level = max32(level, lead.floor // FLOOR_OVER_LEAST_LEVEL + 1)
    while lead.shift > 0 and lead.level >> lead.shift < 1024:
        lead.shift -= 1
    while lead.level >> lead.shift >= 2048:
        lead.shift += 1
    lead.reciprocal = quotient(1 << 26, lead.level >> lead.shift)
    lead.cap = SUM_CAP * (lead.level >> lead.shift)
    set_share(lead, lead.share_q12)


cdef void candidates_follow_beat(LeadDetector *lead, int32_t peak) noexcept nogil:
    cdef int32_t rate_q8 = LEVEL_RISE_Q8, departure_q10 = min32(abs32(relative_q10(lead, peak) - 1024), 1024)
    if peak <= lead.level:
        rate_q8 = LEVEL_FALL_Q8 if peak > lead.level // FADED else LEVEL_FADE_Q8
    lead.spread_q10 = follow(lead.spread_q10, departure_q10, SPREAD_RATE_Q8)
    candidates_set_level(lead, follow(lead.level, min32(peak, LEVEL_CAP * lead.level), rate_q8))


cdef void candidates_init(
    CandidateFinder *finder, LeadDetector *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil:
    """Both structs must be zero. The floor saturates at 2^22, which is a quarter of the input's range or more."""
    cdef int32_t i
    cdef int32_t per_adu_q5 = INTRACARDIAC_PER_ADU_Q5 if config.intracardiac else SURFACE_PER_ADU_Q5
    cdef int32_t per_adu = per_adu_q5 << history_tick_shift(config.fs_hz)
    cdef int64_t floor, floor_q16 = <int64_t>(config.min_qrs_uv * per_adu) << 16
    finder.leads = leads
    finder.intracardiac = config.intracardiac
    for i in range(config.n_leads):
        floor = divide_wide(floor_q16, lead_configs[i].uv_per_adu_q16)
        leads[i].floor = <int32_t>floor if floor < 1 << 22 else 1 << 22
        leads[i].weight_q12 = quotient(4096, config.n_leads)
        candidates_set_level(leads + i, FIRST_LEVEL * leads[i].floor)


cdef void search_all(CandidateFinder *finder, int32_t n_leads) noexcept nogil:
    cdef int32_t i
    for i in range(n_leads):
        set_share(finder.leads + i, finder.leads[i].weight_q12)
    finder.first = finder.is_narrowed = 0
    finder.stop = n_leads


cdef void candidates_rewind(CandidateFinder *finder, int32_t n_leads) noexcept nogil:
    cdef int32_t i
    for i in range(n_leads):
        clear(&finder.leads[i].envelope, sizeof(Envelope))
        finder.leads[i].envelope.curvature_weight = CURVATURE_WEIGHT * finder.intracardiac
    clear(finder.sums, sizeof(finder.sums))
    finder.maximum = finder.fibrillation_q12 = finder.fibrillating_q12 = finder.n_plain = 0
    search_all(finder, n_leads)


cdef void note_curvature(LeadDetector *lead) noexcept nogil:
    cdef int32_t k, curvature = 0
    for k in range(CURVATURE_BLOCKS):
        curvature = max32(curvature, lead.envelope.curvatures[k])
    lead.curvature = curvature


cdef void measure_lead(LeadDetector *lead, int32_t at) noexcept nogil:
    cdef int32_t k, peak = 0, before = 0, after = 0
    for k in range(at - PEAK_REACH_BLOCKS, at + PEAK_REACH_BLOCKS + 1):
        peak = max32(peak, past(lead.envelope.values, k))
    for k in range(BACKGROUND_FROM_BLOCKS, REFRACTORY_BLOCKS + 1, 2):
        before += past(lead.envelope.values, at - k)
        after += past(lead.envelope.values, at + k)
    lead.peak = peak
    # The mean of both sides, of four values each, with the quieter side counted three times.
    lead.background = (min32(before, after) >> 3) + (before >> 4) + (after >> 4)
    lead.noise = follow(lead.noise, lead.background, NOISE_RATE_Q8)


cdef void candidates_measure(CandidateFinder *finder) noexcept nogil:
    """Reads each searched lead's envelope at and around the new candidate."""
    cdef int32_t i
    for i in range(finder.first, finder.stop):
        measure_lead(finder.leads + i, finder.slot - REFRACTORY_BLOCKS)


cdef void candidates_narrow(CandidateFinder *finder, int32_t n_leads) noexcept nogil:
    """Searches only the lead of most weight from here on. The others are taken to show beats at their level."""
    cdef int32_t i, best = 0
    for i in range(n_leads):
        if finder.leads[i].weight_q12 > finder.leads[best].weight_q12:
            best = i
        finder.leads[i].peak = finder.leads[i].level
    set_share(finder.leads + best, 4096)
    finder.first = best
    finder.stop = best + 1
    finder.is_narrowed = n_leads > 1


cdef void candidates_widen(CandidateFinder *finder, const History *history, bint at_candidate) noexcept nogil:
    """Searches all leads again. The stored ones catch up from the history, and measure the candidate, if any."""
    cdef int32_t i, age
    cdef const int16_t *x_adu
    cdef LeadDetector *lead
    for i in range(history.n_leads):
        lead = finder.leads + i
        if i == finder.first:
            continue
        for age in range(CATCH_UP_BLOCKS - 1, -1, -1):
            x_adu = history_at(history, i, history_after(history, history.now, -BLOCK_TICKS * (age + 1)))
            envelope_step(&lead.envelope, x_adu, history.tick_shift, (finder.slot - age) & (ENVELOPE_BLOCKS - 1))
            if age == finder.maximum_age - 1:
                note_curvature(lead)
        if at_candidate:
            measure_lead(lead, finder.slot - REFRACTORY_BLOCKS)
    search_all(finder, history.n_leads)


cdef inline int32_t weighted(const LeadDetector *lead, int32_t envelope) noexcept nogil:
    return min32(envelope >> lead.shift, lead.cap) * lead.gain


cdef int32_t sum_interrupted(CandidateFinder *finder, History *history, int32_t slot) noexcept nogil:
    """The sum of leads in a block where some are interrupted. Those count as level at its last sample."""
    cdef int32_t i, k, total = 0, n = BLOCK_TICKS << history.tick_shift
    cdef int16_t level_adu[MOST_BLOCK_SAMPLES]
    cdef const int16_t *x_adu
    cdef LeadDetector *lead
    finder.n_plain = 0
    if finder.is_narrowed:
        candidates_widen(finder, history, False)
    for i in range(history.n_leads):
        lead = finder.leads + i
        x_adu = history_at(history, i, history.now)
        if history.leads[i].is_interrupted:
            history.leads[i].is_interrupted = 0
            envelope_restart(&lead.envelope, x_adu[n - 1] * (1 << history.tick_shift))
            for k in range(n):
                level_adu[k] = x_adu[n - 1]
            x_adu = level_adu
        total += weighted(lead, envelope_step(&lead.envelope, x_adu, history.tick_shift, slot))
    return total


cdef inline int32_t sum_of_leads(CandidateFinder *finder, const History *history, int32_t slot) noexcept nogil:
    """Overflow: the shares add up to 1, so the sum is at most SUM_CAP * 2^26."""
    cdef int32_t total = 0, n_left = finder.stop - finder.first
    cdef uint32_t at = history.now & history.mask
    cdef LeadDetector *lead = finder.leads + finder.first
    cdef const LeadHistory *stored = history.leads + finder.first
    while True:
        total += weighted(lead, envelope_step(&lead.envelope, stored.ring_adu + at, history.tick_shift, slot))
        n_left -= 1
        if n_left == 0:
            return total
        lead += 1
        stored += 1


cdef bint candidates_step(CandidateFinder *finder, History *history, int32_t n_blocks) noexcept nogil:
    """Makes `n_blocks` blocks final, and at least one. Stops and returns 1 when a maximum has become a candidate."""
    cdef int32_t i, total, slot
    while True:
        slot = (finder.slot + 1) & (ENVELOPE_BLOCKS - 1)
        if history_take_block(history):
            total = sum_interrupted(finder, history, slot)
        else:
            total = sum_of_leads(finder, history, slot)
        history.now += BLOCK_TICKS << history.tick_shift
        finder.sums[slot] = total
        finder.slot = slot
        if total > finder.maximum and total > past(finder.sums, slot - 1):
            finder.maximum = total
            finder.maximum_age = 0
        elif finder.maximum:
            finder.maximum_age += 1
            if finder.maximum_age == 1:  # the ring of curvatures now spans the wave
                for i in range(finder.first, finder.stop):
                    note_curvature(finder.leads + i)
            elif finder.maximum_age == REFRACTORY_BLOCKS:
                finder.maximum = 0
                return 1
        n_blocks -= 1
        if n_blocks <= 0:
            return 0


cdef int64_t candidates_prominent(const CandidateFinder *finder, int32_t n_leads, int32_t contrast) noexcept nogil:
    """The sum of the candidate's peaks that exceed `contrast` times their background, whatever the levels."""
    cdef int32_t i
    cdef int64_t total = 0
    cdef const LeadDetector *lead
    for i in range(n_leads):
        lead = finder.leads + i
        if lead.peak > lead.floor and lead.peak > contrast * lead.background:
            total += lead.peak
    return total


cdef inline int32_t size_q8(const LeadDetector *lead) noexcept nogil:
    """level / floor, from 1/8 to 2^14."""
    return <int32_t>divide_wide(<int64_t>lead.level << 8, max32(lead.floor, (lead.level >> 14) + 1))


cdef void weigh_leads(CandidateFinder *finder, int32_t n_leads) noexcept nogil:
    """Weights by inverse variance. A flat lead is not a clean one, and gets none.

    Electrograms also weigh by their size: the largest is the ventricular lead, in which the atria show least.
    """
    cdef int32_t i, noise, noise_q10, size_weight_q8, total = 0, largest_q8 = 1
    cdef int32_t clean_q20 = CLEAN_NOISE_Q10 * CLEAN_NOISE_Q10
    cdef LeadDetector *lead
    if finder.intracardiac:
        for i in range(n_leads):
            largest_q8 = max32(largest_q8, size_q8(finder.leads + i))
    for i in range(n_leads):
        lead = finder.leads + i
        noise = max32(lead.background, fraction(lead.noise, NOISE_MEMORY_Q8))
        noise_q10 = relative_q10(lead, max32(noise, lead.floor // FLOOR_OVER_LEAST_NOISE))
        noise_q10 += fraction(lead.spread_q10, SPREAD_AS_NOISE_Q8)
        lead.weight_q12 = 0
        if lead.peak > lead.floor // FLOOR_OVER_FLAT:
            lead.weight_q12 = quotient(clean_q20 << 17, noise_q10 * noise_q10 + clean_q20)
            if finder.intracardiac:
                size_weight_q8 = max32(quotient(size_q8(lead) << 8, largest_q8), LEAST_SIZE_WEIGHT_Q8)
                lead.weight_q12 = fraction(lead.weight_q12, size_weight_q8)
        total += lead.weight_q12
    for i in range(n_leads):
        lead = finder.leads + i
        lead.weight_q12 = quotient(lead.weight_q12 << 12, total) if total else quotient(4096, n_leads)
        set_share(lead, lead.weight_q12)


cdef int32_t centroid_ticks(const CandidateFinder *finder) noexcept nogil:
    """From the maximum to the centroid around it: a wide QRS may be steepest near either end."""
    cdef int32_t at = finder.slot - REFRACTORY_BLOCKS
    cdef int32_t k, excess, base = fraction(past(finder.sums, at), CENTROID_BASE_Q8), total = 0, moment = 0
    for k in range(-CENTROID_REACH_BLOCKS, CENTROID_REACH_BLOCKS + 1):
        excess = (past(finder.sums, at + k) - base) >> 8
        if excess > 0:
            total += excess
            moment += k * excess
    return divide(BLOCK_TICKS * moment, total + 1)


cdef inline bint is_amid_rest(const LeadDetector *lead) noexcept nogil:
    return lead.peak >= FIBRILLATION_CONTRAST * lead.background


cdef inline bint is_amid_blunt_waves(const LeadDetector *lead, int32_t curvature) noexcept nogil:
    return lead.background > lead.floor and lead.peak > FIBRILLATION_BLUNTNESS * curvature


cdef void candidates_rate(CandidateFinder *finder, const History *history, Candidate *candidate) noexcept nogil:
    """Weighs the leads anew and fills in all of `candidate` but `rr`. Follows `candidates_measure`."""
    cdef int32_t i, ratio_q10, score = 0, amplitude = 0, curvature = 0, noise = 0, above_floor = 0
    cdef int32_t resting_q12 = 0, fibrillating_q12 = 0
    cdef int32_t gain = INTRACARDIAC_CURVATURE_GAIN if finder.intracardiac else SURFACE_CURVATURE_GAIN
    cdef const LeadDetector *lead
    if not finder.is_narrowed:
        weigh_leads(finder, history.n_leads)
    candidate.weakest_q10 = RATIO_CAP << 10
    for i in range(finder.first, finder.stop):
        lead = finder.leads + i
        ratio_q10 = relative_q10(lead, lead.peak)
        above_floor |= lead.peak > lead.floor
        score += lead.share_q12 * min32(ratio_q10, SCORE_CAP_Q10)
        amplitude += lead.share_q12 * ratio_q10
        curvature += lead.share_q12 * relative_q10(lead, gain * lead.curvature)
        noise += lead.share_q12 * relative_q10(lead, lead.background)
        if is_amid_rest(lead):
            resting_q12 += lead.share_q12
        elif is_amid_blunt_waves(lead, gain * lead.curvature):
            fibrillating_q12 += lead.share_q12
        if lead.share_q12 * history.n_leads > 2048:  # more than half of an equal weight
            candidate.weakest_q10 = min32(candidate.weakest_q10, ratio_q10)
    if resting_q12 > 2048:  # P and T waves look like fibrillation too, but the QRS between them does not
        finder.fibrillation_q12 = 0
    else:
        finder.fibrillation_q12 = follow(finder.fibrillation_q12, fibrillating_q12, FIBRILLATION_RATE_Q8)
    finder.fibrillating_q12 = finder.fibrillation_q12
    candidate.score_q10 = score >> 12 if above_floor else 0
    candidate.amplitude_q10 = amplitude >> 12
    candidate.curvature_q10 = curvature >> 12
    candidate.noise_q10 = noise >> 12
    if candidate.amplitude_q10 > score >> 12:  # a large beat raises its own background
        candidate.noise_q10 = quotient(candidate.noise_q10 * (score >> 12), candidate.amplitude_q10)
    candidate.is_gentle = 0
    candidate.sample = history_after(
        history, history.now, centroid_ticks(finder) - BLOCK_TICKS * REFRACTORY_BLOCKS - ENVELOPE_DELAY_TICKS - 1
    )


cdef int32_t candidates_steepness(const CandidateFinder *finder, const History *history, uint32_t at) noexcept nogil:
    """The greatest step from tick to tick around a fiducial point, summed over the searched leads by their shares.

    It sees the band above W3, in which a local deflection far outdoes any T wave.
    Overflow: a step is under 2^18, and the shares add up to 2^12.
    """
    cdef int32_t i, k, steepest, total = 0, n = 2 * STEEPNESS_REACH_TICKS
    cdef int32_t x[2 * STEEPNESS_REACH_TICKS + 1]
    for i in range(finder.first, finder.stop):
        history_ticks(history, i, history_after(history, at, -STEEPNESS_REACH_TICKS), n + 1, x)
        steepest = 0
        for k in range(n):
            steepest = max32(steepest, abs32(x[k + 1] - x[k]))
        total += finder.leads[i].share_q12 * steepest
    return total

"""What heart rate does to ST.

At a high rate the T wave runs into the ST segment, so a change to or from one shifts ST with no ischemia. The first
time at a rate, the threshold is raised by a blanket allowance while the subject's own offset is learnt. After that
the offset is expected, and the threshold stays low.
Overflow: offsets are held to 2^24 by the range of the series and its baseline.
"""
from libc.stdint cimport int16_t, int32_t

from ..arithmetic cimport divide, fraction, max32, min32, quotient, shift_round
from ..interface cimport Config


cdef enum:  # tuned: the blanket allowance, on simulated exercise and stdb/300
    FAST_TICKS = 160  # a change matters where one of the two intervals is shorter than this ...
    SAME_RATE_Q8 = 205  # ... and than this fraction of the other
    ALLOWANCE = 8  # times the fraction by which it is shorter ...
    MOST_EXCESS_Q8 = 512  # ... up to this
    FADING_BITS = 6  # the allowance fades with a time constant of 2^6 s

cdef enum:  # tuned: the subject's own offsets, on the same
    FIRST_BAND_BPM = 80  # where the slowest band ends
    BAND_BPM = 20
    LAG_BITS = 5  # ST follows the rate with a time constant of about 2^5 s, and a new offset is learnt with the same
    REVISING_BITS = 8  # a known offset is revised more slowly


cdef int32_t band_of(int32_t rr_q4) noexcept nogil:
    cdef int32_t band = 0
    while band < N_BANDS - 1 and (FIRST_BAND_BPM + band * BAND_BPM) * rr_q4 <= 60 * 250 * 16:
        band += 1
    return band


cdef void rate_follow(Rate *rate, const Config *config, int32_t rr_q4) noexcept nogil:
    """Called once a second with the mean RR, 1 to 750 ticks, before the leads are watched."""
    cdef int32_t shorter_q4, longer_q4
    if rate.seconds < config.baseline_s:
        rate.seconds += 1
        rate.resting_rr_q16 += divide(rr_q4 * 4096 - rate.resting_rr_q16, rate.seconds)
    elif config.drift_s:
        rate.resting_rr_q16 += divide(rr_q4 * 4096 - rate.resting_rr_q16, config.drift_s)
    shorter_q4 = min32(rr_q4, rate.resting_rr_q16 >> 12)
    longer_q4 = min32(fraction(max32(rr_q4, rate.resting_rr_q16 >> 12), SAME_RATE_Q8), FAST_TICKS * 16)
    rate.allowance_q8 = 0
    if longer_q4 > shorter_q4:
        rate.allowance_q8 = ALLOWANCE * min32(quotient((longer_q4 - shorter_q4) << 8, shorter_q4), MOST_EXCESS_Q8)
    rate.band = band_of(rr_q4)
    rate.is_resting = rate.band == band_of(rate.resting_rr_q16 >> 12)


cdef bint rate_expect(RateEffect *effect, const StByRate *table, const Rate *rate) noexcept nogil:
    """Moves the effect on by a second. Returns 1 if the rate is far from rest and its effect is not yet known."""
    cdef int32_t known = table.learnt_s[rate.band] == KNOWN_S
    effect.allowance_q16 -= (effect.allowance_q16 + (1 << FADING_BITS) - 1) >> FADING_BITS
    if known:
        effect.usual_uv_q8 = table.offsets_uv_q8[rate.band]
    else:
        effect.allowance_q16 = max32(effect.allowance_q16, rate.allowance_q8 << 8)
    effect.offset_uv_q8 += shift_round(effect.usual_uv_q8 - effect.offset_uv_q8, LAG_BITS)
    return not known and rate.allowance_q8 > 0


cdef void rate_learn(StByRate *table, const RateEffect *effect, const Rate *rate, int32_t away_uv_q8) noexcept nogil:
    """Takes the distance of ST from the baseline, in a second with no sign of ischemia.

    An offset is learnt only far from rest: at a steady rate, a change of ST is not the rate's doing. The band of rest
    itself comes to be known with the offset that is in force.
    """
    cdef int32_t band = rate.band
    if table.learnt_s[band] == KNOWN_S:
        if rate.allowance_q8:
            table.offsets_uv_q8[band] += shift_round(away_uv_q8 - table.offsets_uv_q8[band], REVISING_BITS)
    elif rate.allowance_q8 or rate.is_resting:
        away_uv_q8 = away_uv_q8 if rate.allowance_q8 else effect.usual_uv_q8
        table.offsets_uv_q8[band] += shift_round(away_uv_q8 - table.offsets_uv_q8[band], LAG_BITS)
        table.learnt_s[band] = <int16_t>(table.learnt_s[band] + 1)

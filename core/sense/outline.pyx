"""Tells the usual beat from others by a coarse outline of its slopes. It stands in for the templates in spot checks.

The outline is so coarse that a beat needs no alignment beyond its fiducial point.
"""
from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t

from ..arithmetic cimport abs32, max32, min32, quotient, shift_round
from ..history cimport History, history_after, history_ticks
from .markers cimport LeadMarkers


cdef enum:  # tuned: as the templates' limits
    SAME_Q8 = 212  # a beat is of an outline if it has this correlation with it in half of the leads that show it, ...
    ALIKE_Q8 = 156  # ... and is then measured in each lead that has this
    LEARNING_BITS = 2  # an outline moves 1 / 2^this of the way to such a beat
    FAST_TICKS = 125  # once it has settled, no beat after a shorter interval than this votes for another
    WINNING_VOTES = 3  # a challenger with so many takes its place; each beat of the outline takes one away

cdef enum:
    OUTLINE_PEAK = 127


cdef int32_t outline_words(int32_t n_leads) noexcept nogil:
    """Of scratch: the ticks of one lead, and then the taps of all."""
    return OUTLINE_TICKS + ((n_leads * OUTLINE_TAPS + 3) >> 2)


cdef void take_outline(int32_t *x, int8_t *taps) noexcept nogil:
    """From OUTLINE_TICKS ticks, which are overwritten. Error: 0.63 LSB. Overflow: products are below 2^30."""
    cdef int32_t k, gain, total, peak = 1, before = x[0] + x[1] + x[2] + x[3]
    cdef const int32_t *box = x
    for k in range(OUTLINE_TAPS):
        box += 4
        total = box[0] + box[1] + box[2] + box[3]
        x[k] = total - before
        peak = max32(peak, abs32(total - before))
        before = total
    gain = quotient(OUTLINE_PEAK << 23, peak)
    for k in range(OUTLINE_TAPS):
        taps[k] = <int8_t>shift_round(x[k] * gain, 23)


cdef bint matches(
    Outlines *outlines, const LeadMarkers *seen, int32_t n_leads, const int8_t *taps, int32_t which
) noexcept nogil:
    """The correlation is 2 x.t / (x.x + t.t), as for the templates. Overflow: both sums are below 2^19."""
    cdef int32_t i, k, energy, product, balance = 0
    cdef const int8_t *known
    for i in range(n_leads):
        known = outlines.leads[i].taps[which]
        energy = product = 0
        for k in range(OUTLINE_TAPS):
            energy += taps[k] * taps[k] + known[k] * known[k]
            product += taps[k] * known[k]
        outlines.leads[i].is_alike = 512 * product > ALIKE_Q8 * energy and not seen[i].is_silent
        if not seen[i].is_silent:
            balance += 1 if 512 * product > SAME_Q8 * energy else -1
        taps += OUTLINE_TAPS
    return balance >= 0


cdef void follow_beat(
    Outlines *outlines, const LeadMarkers *seen, int32_t n_leads, const int8_t *taps, int32_t which, int32_t bits
) noexcept nogil:
    """Moves an outline 1 / 2^bits of the way to the beat, in the leads that show it."""
    cdef int32_t i, k
    cdef int8_t *known
    for i in range(n_leads):
        known = outlines.leads[i].taps[which]
        if not seen[i].is_silent:
            for k in range(OUTLINE_TAPS):
                known[k] = <int8_t>(known[k] + shift_round(taps[k] - known[k], bits))
        taps += OUTLINE_TAPS


cdef int32_t outline_compare(
    Outlines *outlines, const History *history, const LeadMarkers *seen, uint32_t sample, int32_t paced, int32_t rr,
    int32_t *scratch
) noexcept nogil:
    """OUTLINE_* for the beat at `sample`, which must show in some lead. `scratch` holds `outline_words`."""
    cdef int32_t i, n = history.n_leads, n_shaped = outlines.n_shaped[paced]
    cdef int8_t *taps = <int8_t *>(scratch + OUTLINE_TICKS)
    for i in range(n):
        history_ticks(history, i, history_after(history, sample, -(OUTLINE_TICKS // 2)), OUTLINE_TICKS, scratch)
        take_outline(scratch, taps + i * OUTLINE_TAPS)
    if n_shaped:
        if matches(outlines, seen, n, taps, paced):
            follow_beat(outlines, seen, n, taps, paced, LEARNING_BITS)
            outlines.n_shaped[paced] = <uint8_t>min32(n_shaped + 1, SETTLED_BEATS)
            outlines.votes = <uint8_t>max32(outlines.votes - 1, 0)
            return OUTLINE_SAME
        if rr < FAST_TICKS and n_shaped == SETTLED_BEATS:
            return OUTLINE_OTHER
        outlines.votes = <uint8_t>(outlines.votes + 1 if matches(outlines, seen, n, taps, CHALLENGER) else 1)
        if outlines.votes < WINNING_VOTES:
            follow_beat(outlines, seen, n, taps, CHALLENGER, 0)
            return OUTLINE_OTHER
    follow_beat(outlines, seen, n, taps, paced, 0)
    matches(outlines, seen, n, taps, paced)
    outlines.n_shaped[paced] = 1
    outlines.votes = 0
    return OUTLINE_NEW

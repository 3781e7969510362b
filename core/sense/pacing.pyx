"""Finds the stimulus that paced a beat, and weighs the evidence for pacing.

A delay is the time from a stimulus to its beat, in ticks, or 0 if there is none.
"""
from libc.stdint cimport int16_t, int32_t, uint32_t

from ..arithmetic cimport abs32, beyond, max32, min32
from ..history cimport History, LeadHistory, history_after


cdef enum:  # tuned on the labelled records, the simulator and a Prucka export
    LONGEST_DELAY_TICKS = 75  # of a spike: an atrial one comes a whole AV interval before the QRS
    TAIL_FROM_TICKS = 6  # a spike that rings or saturates leaves a tail, which stays on one side from here ...
    TAIL_TICKS = 8  # ... for this long, ...
    LEAP_OVER_TAIL = 4  # ... and is at least 1 / this of its first leap throughout
    SMALL_LATEST_TICKS = 13  # a blunt stimulus lies this long before the beat or more: before a narrow QRS begins; ...
    LARGE_LATEST_TICKS = 9  # ... this long, if it is as large as the leap of a spike; ...
    PACING_LATEST_TICKS = 3  # ... and this long, once the rhythm is paced
    QRS_FROM_TICKS = 5  # the QRS is taken from this long after it ...
    QRS_UNTIL_TICKS = 30  # ... until this long, or until QRS_PAST_BEAT after the beat
    QRS_PAST_BEAT_TICKS = 10
    BLUNT_OVER_QRS_Q8 = 560  # the stimulus has a second difference this many times any in the QRS, ...
    QRS_OVER_BLUNT = 8  # ... which is at least 1 / this of the QRS's amplitude, and at most all of it
    TURN_TICKS = 3  # and within this time it has one of the other sign, ...
    BLUNT_OVER_TURN = 3  # ... which is at least 1 / this as large
    SAME_DELAY_TICKS = 6


cdef bint has_tail(const History *history, const int16_t *ring, uint32_t at) noexcept nogil:
    """Below 1 kHz only that tells a spike from a sharp electrogram. One that was cut has no leap, and passes."""
    cdef int32_t i, x, before = ring[(at - 1) & history.mask], leap = abs32(ring[at & history.mask] - before)
    cdef int32_t least = 65536, most = -65536
    if history.tick_shift == 2 or leap == 0:
        return 1
    for i in range(TAIL_FROM_TICKS, TAIL_FROM_TICKS + TAIL_TICKS):
        x = ring[history_after(history, at, i) & history.mask] - before
        least = min32(least, x)
        most = max32(most, x)
    return LEAP_OVER_TAIL * max32(least, -most) >= leap


cdef int32_t pacing_spike_delay(const History *history, uint32_t sample) noexcept nogil:
    """Of the last spike before the beat whose tick starts at `sample`, in any lead."""
    cdef int32_t i, k, delay, least = LONGEST_DELAY_TICKS + 1
    cdef const LeadHistory *lead
    for i in range(history.n_leads):
        lead = history.leads + i
        for k in range(2):
            delay = <int32_t>(sample - lead.spike_at[k]) >> history.tick_shift
            if 0 < delay and delay < least and has_tail(history, lead.ring_adu, lead.spike_at[k]):
                least = delay
    return least if least <= LONGEST_DELAY_TICKS else 0


cdef inline int32_t corner(const int32_t *x) noexcept nogil:
    """The second difference."""
    return x[-1] - 2 * x[0] + x[1]


cdef int32_t pacing_blunt_delay(const int32_t *x, int32_t leap, bint is_pacing) noexcept nogil:
    """Of a blunt stimulus in one lead's ticks, where `x` points to the beat's. It is the sharpest corner before it.

    A QRS that runs into a rail has a sharp corner too, but does not turn back. Overflow: corners are at most 2^19.
    """
    cdef int32_t i, sign, at = 0, size = 0, turn = 0, high = -0x7FFFFFFF, low = 0x7FFFFFFF
    for i in range(-BLUNT_EARLIEST_TICKS, 1 - (PACING_LATEST_TICKS if is_pacing else LARGE_LATEST_TICKS)):
        if beyond(corner(x + i), size):
            size = abs32(corner(x + i))
            at = i
    if size == 0 or (size <= leap and at > -SMALL_LATEST_TICKS and not is_pacing):
        return 0
    for i in range(at + QRS_FROM_TICKS, max32(at + QRS_UNTIL_TICKS, QRS_PAST_BEAT_TICKS) + 1):
        if abs32(corner(x + i)) * BLUNT_OVER_QRS_Q8 >= size * 256:
            return 0
        high = max32(high, x[i])
        low = min32(low, x[i])
    sign = 1 if corner(x + at) > 0 else -1
    for i in range(max32(at - TURN_TICKS, -BLUNT_EARLIEST_TICKS), at + TURN_TICKS + 1):
        turn = max32(turn, -sign * corner(x + i))
    return -at if size < high - low and high - low < QRS_OVER_BLUNT * size and BLUNT_OVER_TURN * turn >= size else 0


cdef void pacing_follow(Pacing *pacing, int32_t delay) noexcept nogil:
    """Takes a beat's delay. Noise can look like a stimulus, but does not keep its time."""
    if delay and pacing.delay and abs32(delay - pacing.delay) <= SAME_DELAY_TICKS:
        pacing.evidence = min32(pacing.evidence + STIMULUS_EVIDENCE, FULL_EVIDENCE)
    else:
        pacing.evidence = max32(pacing.evidence - 1, 0)
    if delay:
        pacing.delay = delay


cdef void pacing_doubt(Pacing *pacing) noexcept nogil:
    """Takes a beat that had neither a stimulus nor the paced shape. Four in a row end a paced rhythm."""
    pacing.evidence = max32(pacing.evidence - STIMULUS_EVIDENCE, 0)

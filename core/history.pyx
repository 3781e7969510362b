"""The last two seconds of every lead, with invalid samples bridged and pacing spikes cut out."""
from libc.stdint cimport int16_t, int32_t, uint32_t

from .arithmetic cimport abs32, beyond, clear, max32, min32, quotient
from .interface cimport INVALID_ADU, Config, LeadConfig
from .plan cimport HAS_DETECTOR, HAS_FULL


cdef enum:  # tuned: set from the form of a pacing pulse, which lasts under 2 ms, after a front end's low-pass
    SPIKE_LEAP_UV = 400  # a spike begins with a larger difference between two samples
    SPIKE_EDGE = 4  # its height is at most this many times its first sample, and at least as many times its remainder
    SURFACE_CONTRAST = 4  # it is this many times higher than the signal before it
    INTRACARDIAC_CONTRAST = 8  # a local electrogram can be nearly as brief as a spike
    PULSE_CONTRAST = 6  # a pulse that a low-pass has widened is this many times higher than the signal on either side
    GAP_TICKS = 2  # invalid samples for this long are a gap

cdef enum:
    NOT_VALID = 1 << 20  # stands for the departure of an invalid sample, and is larger than any real one


cdef inline bint repairs() noexcept nogil:
    """A build that makes only spot checks bridges no gap and cuts no spike."""
    return HAS_DETECTOR or HAS_FULL


cdef int32_t history_tick_shift(int32_t fs_hz) noexcept nogil:
    """log2 of the samples in a tick."""
    return (fs_hz >= 500) + (fs_hz >= 1000)


cdef int32_t history_ring_samples(const Config *config) noexcept nogil:
    return (RING_TICKS << history_tick_shift(config.fs_hz)) >> ((config.economy & config.st_only) << config.markers)


cdef void history_init(
    History *history, LeadHistory *leads, int16_t *rings, const Config *config, const LeadConfig *lead_configs
) noexcept nogil:
    """`rings` holds `history_ring_samples` for each lead."""
    cdef int32_t i
    history.leads = leads
    history.n_leads = config.n_leads
    history.tick_shift = history_tick_shift(config.fs_hz)
    history.mask = history_ring_samples(config) - 1
    for i in range(config.n_leads):
        leads[i].ring_adu = rings + i * (history.mask + 1)
    if repairs():
        history.spike_samples = (1 << history.tick_shift) + (history.tick_shift > 0 or not config.intracardiac)
        history.spike_contrast = INTRACARDIAC_CONTRAST if config.intracardiac else SURFACE_CONTRAST
        for i in range(config.n_leads):
            leads[i].leap_adu = quotient(SPIKE_LEAP_UV << 16, lead_configs[i].uv_per_adu_q16)
            leads[i].quiet_adu = 1
            while 2 * leads[i].quiet_adu <= min32(leads[i].leap_adu, 512):
                leads[i].quiet_adu *= 2


cdef void history_rewind(History *history, uint32_t now) noexcept nogil:
    """Forgets all samples. `now` must be a whole number of blocks."""
    cdef int32_t i
    cdef uint32_t long_ago = history_after(history, now, -LONG_AGO)
    history.now = history.written = now
    for i in range(history.n_leads):
        history.leads[i].gap_at = long_ago
    if repairs():
        history.began = history.rough_until = now
        for i in range(history.n_leads):
            history.leads[i].newest_adu = INVALID_ADU
            history.leads[i].rough_until = now
            history.leads[i].n_invalid = history.leads[i].is_interrupted = history.leads[i].has_begun = 0
            history.leads[i].spike_at[0] = history.leads[i].spike_at[1] = long_ago
            clear(history.leads[i].ring_adu, 2 * (history.mask + 1))


cdef void age_out(const History *history, uint32_t *sample) noexcept nogil:
    if history_age(history, sample[0]) > LONG_AGO:
        sample[0] = history_after(history, history.now, -LONG_AGO)


cdef void history_age_out(History *history) noexcept nogil:
    """Drags old times along, so that they never wrap around into the present. Called every second."""
    cdef int32_t i
    if repairs():
        age_out(history, &history.began)
        age_out(history, &history.rough_until)
    for i in range(history.n_leads):
        age_out(history, &history.leads[i].gap_at)
        if repairs():
            age_out(history, &history.leads[i].rough_from)
            age_out(history, &history.leads[i].rough_until)
            age_out(history, history.leads[i].spike_at)
            age_out(history, history.leads[i].spike_at + 1)


cdef void mark_rough(History *history, LeadHistory *lead, uint32_t until) noexcept nogil:
    """From the next sample to be written, unless an earlier span is still open."""
    if <int32_t>(lead.rough_until - history.now) <= 0:
        lead.rough_from = history.written
    if <int32_t>(until - lead.rough_until) > 0:
        lead.rough_until = until
    if <int32_t>(until - history.rough_until) > 0:
        history.rough_until = until


cdef inline uint32_t copy_lead(
    int16_t *target, const int16_t *source, int32_t n, int32_t stride, int32_t previous, int32_t bias
) noexcept nogil:
    """Copies n samples. Returns the bits of their differences, each plus `bias`, or-ed together."""
    cdef const int16_t *stop = target + n
    cdef int32_t x
    cdef uint32_t bits = 0
    if n & 1:
        target[0] = source[0]
        bits = <uint32_t>(source[0] - previous + bias)
        previous = source[0]
        source += stride
        target += 1
    while target != stop:  # two at a time, so that `x` and `previous` swap roles
        x = source[0]
        target[0] = <int16_t>x
        bits |= <uint32_t>(x - previous + bias)
        previous = source[stride]
        target[1] = <int16_t>previous
        bits |= <uint32_t>(previous - x + bias)
        source += 2 * stride
        target += 2
    return bits


cdef void write_lead(History *history, LeadHistory *lead, const int16_t *source, int32_t n) noexcept nogil:
    """Most runs of samples hold no leap and stay clear of INVALID_ADU. One test shows that, and they need no repair."""
    cdef int16_t *target = lead.ring_adu + (history.written & history.mask)
    cdef uint32_t bits = copy_lead(target, source, n, history.n_leads, lead.newest_adu, lead.quiet_adu)
    if bits >= 2 * <uint32_t>lead.quiet_adu or lead.newest_adu + target[n - 1] - n * lead.quiet_adu <= 2 * INVALID_ADU:
        mark_rough(history, lead, history.written + n)
    lead.newest_adu = target[n - 1]


cdef void history_write(History *history, const int16_t *frames, int32_t n_frames) noexcept nogil:
    """Appends one or more interleaved frames, which must not run past the end of the ring."""
    cdef int32_t i
    for i in range(history.n_leads):
        write_lead(history, history.leads + i, frames + i, n_frames)
    history.written += n_frames


cdef bint store_lead(int16_t *target, const int16_t *source, int32_t n, int32_t stride) noexcept nogil:
    """Copies n samples, and returns 1 if any is invalid: only that one's square reaches 2^30."""
    cdef const int16_t *stop = target + n
    cdef int32_t first, second, squares = 0
    if n & 1:
        target[0] = source[0]
        squares = source[0] * source[0]
        source += stride
        target += 1
    while target != stop:
        first = source[0]
        second = source[stride]
        target[0] = <int16_t>first
        target[1] = <int16_t>second
        squares |= (first * first) | (second * second)
        source += 2 * stride
        target += 2
    return squares >> 30


cdef void history_store(History *history, const int16_t *frames, int32_t n_frames) noexcept nogil:
    """For spot checks, in place of `history_write`: nothing is repaired, and every invalid sample counts as a gap.

    The caller moves `written` on.
    """
    cdef int32_t i, k
    cdef int16_t *target
    for i in range(history.n_leads):
        target = history.leads[i].ring_adu + (history.written & history.mask)
        if store_lead(target, frames + i, n_frames, history.n_leads):
            for k in range(n_frames):
                if target[k] == INVALID_ADU:
                    history.leads[i].gap_at = history.written + k


cdef void history_pad(History *history, int32_t n_frames) noexcept nogil:
    """Repeats the last frame, to run the filters out at the end of a recording."""
    cdef int32_t lead
    cdef int16_t *ring
    cdef uint32_t stop = history.written + n_frames
    while history.written != stop:
        for lead in range(history.n_leads):
            ring = history.leads[lead].ring_adu
            ring[history.written & history.mask] = ring[(history.written - 1) & history.mask]
            mark_rough(history, history.leads + lead, stop)
        history.written += 1


cdef int32_t departure(
    const History *history, const int16_t *ring, uint32_t start, int32_t n, int32_t level_adu
) noexcept nogil:
    """The farthest that n samples lie from a level, or NOT_VALID."""
    cdef int32_t i, x, farthest = 0
    for i in range(n):
        x = ring[(start + i) & history.mask]
        if x == INVALID_ADU:
            return NOT_VALID
        farthest = max32(farthest, abs32(x - level_adu))
    return farthest


cdef void note_spike(History *history, LeadHistory *lead, uint32_t at, int32_t n_cut, int32_t level_adu) noexcept nogil:
    cdef int32_t i
    lead.spike_at[1] = lead.spike_at[0]
    lead.spike_at[0] = at
    for i in range(n_cut):
        lead.ring_adu[(at + i) & history.mask] = <int16_t>level_adu
    mark_rough(history, lead, at + n_cut + 1)  # the cut may have made a leap at its end


cdef void take_pulse(History *history, LeadHistory *lead, uint32_t at) noexcept nogil:
    """Cuts out a pulse that a low-pass has widened to 10 ms. No heart makes so brief a wave between level stretches.

    Its foot, before the leap at `at`, may be final already and stays.
    """
    cdef const int16_t *ring = lead.ring_adu
    cdef int32_t height, width = history.spike_samples, n = 2 * width - 1
    cdef uint32_t foot = at - width + 2
    cdef int32_t level = ring[foot & history.mask]
    height = departure(history, ring, at, n, level)
    if height < NOT_VALID and PULSE_CONTRAST * departure(history, ring, at + n, width + 1, level) <= height:
        if PULSE_CONTRAST * departure(history, ring, foot - n, n, level) <= height:
            note_spike(history, lead, at, n, level)


cdef void take_spike(History *history, LeadHistory *lead, uint32_t at) noexcept nogil:
    """A leap at `at` is a spike if the signal was quiet before it, and swings back within a tick and a sample.

    It is cut out if it stays back. One that rings or saturates is only noted.
    """
    cdef const int16_t *ring = lead.ring_adu
    cdef uint32_t mask = history.mask
    cdef int32_t i, height, remainder, width = history.spike_samples, before = ring[(at - 1) & mask]
    cdef int32_t leap = ring[at & mask] - before, sign = 1 if leap > 0 else -1, nearest = sign * leap
    for i in range(1, (1 << history.tick_shift) + 2):
        nearest = min32(nearest, sign * (ring[(at + i) & mask] - before))
    if nearest < sign * leap:  # else it is still on its way, like most of a QRS
        height = departure(history, ring, at, width, before)
        if SPIKE_EDGE * sign * leap >= height and SPIKE_EDGE * nearest <= height:
            if history.spike_contrast * departure(history, ring, at - 2 * width - 2, 2 * width + 1, before) <= height:
                remainder = departure(history, ring, at + width, 2, before)
                if remainder < NOT_VALID:
                    note_spike(history, lead, at, width if SPIKE_EDGE * remainder <= height else 0, before)
                    return
    if history.tick_shift and 2 * abs32(before - ring[(at - 2) & mask]) <= sign * leap + lead.leap_adu:
        take_pulse(history, lead, at)  # this is the first leap, or they still grow as on the foot of a tall pulse


cdef bint bridge_sample(History *history, LeadHistory *lead, uint32_t at) noexcept nogil:
    """Takes a sample that is invalid, or the first valid one. Returns 1 if it touches a gap or the start."""
    cdef int32_t k, gap = GAP_TICKS << history.tick_shift, before = lead.ring_adu[(at - 1) & history.mask]
    cdef int16_t *x_adu = lead.ring_adu + (at & history.mask)
    cdef bint is_interrupted = lead.n_invalid == gap or not lead.has_begun
    if x_adu[0] == INVALID_ADU:
        lead.n_invalid = min32(lead.n_invalid + 1, gap)
        x_adu[0] = <int16_t>before
        if lead.n_invalid == gap:
            lead.gap_at = at
        return lead.n_invalid == gap
    if not lead.has_begun:  # the signal is taken to have been level before it began
        for k in range(-(history_depth(history) << history.tick_shift), <int32_t>(at - history.now)):
            lead.ring_adu[(history.now + k) & history.mask] = x_adu[0]
    elif not is_interrupted and beyond(x_adu[0] - before, lead.leap_adu):
        take_spike(history, lead, at)
    lead.n_invalid = 0
    lead.has_begun = 1
    return is_interrupted


cdef void repair_lead(History *history, LeadHistory *lead) noexcept nogil:
    cdef const int16_t *x_adu = lead.ring_adu + (history.now & history.mask)
    cdef int32_t i, before = lead.ring_adu[(history.now - 1) & history.mask]
    cdef bint is_bridging = lead.n_invalid != 0 or not lead.has_begun
    for i in range(BLOCK_TICKS << history.tick_shift):
        if x_adu[i] == INVALID_ADU or is_bridging:
            if bridge_sample(history, lead, history.now + i):
                lead.is_interrupted = 1
            is_bridging = lead.n_invalid != 0
        elif beyond(x_adu[i] - before, lead.leap_adu):
            take_spike(history, lead, history.now + i)
        before = x_adu[i]


cdef bint history_repair_block(History *history) noexcept nogil:
    """Bridges the invalid samples of the next block and takes its spikes. Returns 1 if any lead is interrupted."""
    cdef int32_t i
    cdef bint is_interrupted = 0
    cdef uint32_t end = history_after(history, history.now, BLOCK_TICKS)
    cdef LeadHistory *lead
    for i in range(history.n_leads):
        lead = history.leads + i
        if <int32_t>(lead.rough_until - history.now) > 0 and <int32_t>(end - lead.rough_from) > 0:
            repair_lead(history, lead)
            is_interrupted = is_interrupted or lead.is_interrupted != 0
    return is_interrupted


cdef void history_ticks(const History *history, int32_t lead, uint32_t start, int32_t n, int32_t *out) noexcept nogil:
    """n ticks of a lead, from sample `start`, which begins a tick. Each is at most 2^17 in size."""
    cdef const int16_t *ring = history.leads[lead].ring_adu
    cdef const int16_t *x = ring + (start & history.mask)
    cdef int32_t run
    cdef int32_t *stop
    while n > 0:
        run = min32(n, <int32_t>(ring + history.mask + 1 - x) >> history.tick_shift)
        stop = out + run
        if history.tick_shift == 0:
            while stop - out >= 4:
                out[0] = x[0]
                out[1] = x[1]
                out[2] = x[2]
                out[3] = x[3]
                out += 4
                x += 4
            while out < stop:
                out[0] = x[0]
                out += 1
                x += 1
        elif history.tick_shift == 1:
            while out < stop:
                out[0] = x[0] + x[1]
                out += 1
                x += 2
        else:
            while out < stop:
                out[0] = x[0] + x[1] + x[2] + x[3]
                out += 1
                x += 4
        n -= run
        x = ring


cdef void history_samples(const History *history, int32_t lead, uint32_t start, int32_t n, int16_t *out) noexcept nogil:
    """n samples of a lead, from sample `start`."""
    cdef const int16_t *ring = history.leads[lead].ring_adu
    cdef const int16_t *x_adu = ring + (start & history.mask)
    cdef int32_t i, run = min32(n, <int32_t>(ring + history.mask + 1 - x_adu))
    for i in range(run):
        out[i] = x_adu[i]
    for i in range(n - run):
        out[run + i] = ring[i]

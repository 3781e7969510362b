"""The last two seconds of every lead, with invalid samples held and pacing spikes cut out."""
from libc.stdint cimport int16_t, int32_t, uint32_t

from .arithmetic cimport abs32, max32, min32
from .interface cimport INVALID_ADU, Config, LeadConfig


cdef enum:
    SPIKE_UV = 400  # the least step into a pacing spike


cdef int32_t history_tick_shift(int32_t fs_hz) noexcept nogil:
    """log2 of the samples in a tick."""
    return (fs_hz >= 500) + (fs_hz >= 1000)


cdef void history_init(
    History *history, LeadHistory *leads, int16_t *rings, const Config *config, const LeadConfig *lead_configs
) noexcept nogil:
    """`rings` holds HISTORY_TICKS ticks of samples for each lead."""
    cdef int32_t lead
    history.leads = leads
    history.n_leads = config.n_leads
    history.tick_shift = history_tick_shift(config.fs_hz)
    history.mask = (HISTORY_TICKS << history.tick_shift) - 1
    # A local electrogram can be nearly as brief as a spike, so it gets the narrower limit.
    history.spike_samples = (1 << history.tick_shift) + 1 - config.intracardiac
    for lead in range(config.n_leads):
        leads[lead].ring_adu = rings + lead * (history.mask + 1)
        leads[lead].jump_adu = (SPIKE_UV << 16) // lead_configs[lead].uv_per_adu_q16


cdef void fill_ring(const History *history, LeadHistory *lead, int32_t value_adu) noexcept nogil:
    cdef uint32_t i
    for i in range(history.mask + 1):
        lead.ring_adu[i] = <int16_t>value_adu


cdef void history_rewind(History *history, uint32_t now) noexcept nogil:
    """Forgets all samples. `now` must be a whole number of blocks."""
    cdef int32_t i
    cdef LeadHistory *lead
    history.now = now
    history.spike_age = LONG_AGO
    for i in range(history.n_leads):
        lead = history.leads + i
        lead.last_adu = INVALID_ADU
        lead.jumps = 0
        lead.invalid_age = LONG_AGO
        fill_ring(history, lead, 0)


cdef void write_with_care(
    const History *history, LeadHistory *lead, const int16_t *source, int16_t *target, const int16_t *stop
) noexcept nogil:
    """The rest of a lead's samples, from the first one that is invalid or far from the one before."""
    lead.jumps |= 1
    while target < stop:
        if source[0] == INVALID_ADU:
            lead.invalid_age = 0
        else:
            if lead.last_adu == INVALID_ADU:
                fill_ring(history, lead, source[0])  # the signal is taken to have been level before it began
            lead.last_adu = source[0]
        if lead.last_adu != INVALID_ADU:
            target[0] = <int16_t>lead.last_adu
        source += history.n_leads
        target += 1


cdef void history_write(History *history, const int16_t *frames, int32_t n_frames) noexcept nogil:
    """Appends interleaved frames. They must not run past the end of a block."""
    cdef int32_t i, x, last, jump, stride = history.n_leads
    cdef LeadHistory *lead
    cdef const int16_t *source
    cdef int16_t *target
    cdef int16_t *stop
    for i in range(stride):
        lead = history.leads + i
        source = frames + i
        target = lead.ring_adu + (history.now & history.mask)
        stop = target + n_frames
        last = lead.last_adu
        jump = lead.jump_adu
        if last != INVALID_ADU:
            while target < stop:
                x = source[0]
                if <uint32_t>(x - last + jump) > <uint32_t>(2 * jump) or x == INVALID_ADU:
                    break
                target[0] = <int16_t>x
                last = x
                source += stride
                target += 1
            lead.last_adu = last
        if target < stop:
            write_with_care(history, lead, source, target, stop)
    history.now += n_frames


cdef void history_pad(History *history, int32_t n_frames) noexcept nogil:
    """Repeats the last frame, to run the filters out at the end of a recording."""
    cdef int32_t i, lead
    cdef int16_t *ring
    for i in range(n_frames):
        for lead in range(history.n_leads):
            ring = history.leads[lead].ring_adu
            ring[history.now & history.mask] = ring[(history.now - 1) & history.mask]
        history.now += 1


cdef int32_t cut_spike(const History *history, LeadHistory *lead, uint32_t at) noexcept nogil:
    """If the signal is quiet, leaps at `at` and is back within the width of a spike, levels it and returns 1."""
    cdef int16_t *ring = lead.ring_adu
    cdef uint32_t mask = history.mask
    cdef int32_t i, width = history.spike_samples, before = ring[(at - 1) & mask], height = 0
    if abs32(ring[at & mask] - before) <= lead.jump_adu:
        return 0
    for i in range(width):
        height = max32(height, abs32(ring[(at + i) & mask] - before))
    for i in range(width, width + 2):
        if 3 * abs32(ring[(at + i) & mask] - before) > height:
            return 0
    for i in range(2, 2 * width + 3):
        if 4 * abs32(ring[(at - i) & mask] - before) > height:
            return 0
    for i in range(width):
        ring[(at + i) & mask] = <int16_t>before
    return 1


cdef void history_close_block(History *history) noexcept nogil:
    """Called after each whole block. Cuts spikes from the block before it, which is then final."""
    cdef int32_t i, k, block = BLOCK_TICKS << history.tick_shift
    cdef LeadHistory *lead
    history.spike_age = min32(history.spike_age + 1, LONG_AGO)
    for i in range(history.n_leads):
        lead = history.leads + i
        if lead.jumps:
            if lead.jumps & 2:
                for k in range(block):
                    if cut_spike(history, lead, history.now - 2 * block + k):
                        history.spike_age = 0
                        lead.jumps |= 1
            lead.jumps = (lead.jumps & 1) << 1
        if lead.invalid_age < LONG_AGO:
            lead.invalid_age += 1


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
    cdef int32_t i
    for i in range(n):
        out[i] = ring[(start + i) & history.mask]

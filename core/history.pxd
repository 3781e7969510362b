from libc.stdint cimport int16_t, int32_t, uint32_t

from .interface cimport Config, LeadConfig


cdef enum:
    # A tick is one sample at 250 or 256 Hz: the sum of 1, 2 or 4 input samples. Times in comments take it as 4 ms.
    BLOCK_TICKS = 4  # the detector runs once a block
    BLOCK_SHIFT = 2
    RING_TICKS = 512  # half of that in a lean monitor, and a quarter if it has markers
    WRITE_TICKS = 16  # the most that one call may write
    AHEAD_TICKS = 24  # of the ring hold what is not yet final
    LONG_AGO = 16384  # ages, in ticks or blocks, stop counting here

ctypedef struct LeadHistory:
    int16_t *ring_adu
    int32_t newest_adu  # the last sample that was written, as it came
    int32_t quiet_adu  # the largest power of two that is no larger than `leap_adu`
    uint32_t rough_from  # outside this span, the samples that are not final are valid and hold no leap
    uint32_t rough_until
    int32_t leap_adu  # a larger difference between two samples may begin a pacing spike
    int32_t has_begun  # 1 once a sample has been valid
    int32_t n_invalid  # invalid samples in a row
    int32_t is_interrupted  # 1 if the newest block touches a gap or the start; its reader clears this
    uint32_t gap_at  # the last sample of the last gap
    uint32_t spike_at[2]  # the first samples of the last two pacing spikes, newest first

ctypedef struct History:  # times are sample numbers, which wrap around
    LeadHistory *leads
    int32_t n_leads
    int32_t tick_shift  # a tick is 2^tick_shift samples
    uint32_t mask  # ring length - 1
    uint32_t now  # samples before this one are final
    uint32_t written  # the next sample to be written
    uint32_t rough_until  # the latest of the leads'
    uint32_t began  # the first sample
    int32_t spike_samples  # the widest spike that is cut
    int32_t spike_contrast  # how many times higher one is than the signal before it


cdef inline int32_t history_age(const History *history, uint32_t sample) noexcept nogil:
    """Ticks from `sample` to the end of the final samples."""
    return <int32_t>(history.now - sample) >> history.tick_shift


cdef inline int32_t history_depth(const History *history) noexcept nogil:
    """How many ticks back the ring may be read."""
    return <int32_t>((history.mask + 1) >> history.tick_shift) - AHEAD_TICKS


cdef inline uint32_t history_after(const History *history, uint32_t sample, int32_t ticks) noexcept nogil:
    return sample + ticks * (1 << history.tick_shift)


cdef inline int32_t history_blocks_ready(const History *history) noexcept nogil:
    """How many blocks can be made final, or -1. Each takes a look at the block after it."""
    return (<int32_t>(history.written - history.now) >> history.tick_shift >> BLOCK_SHIFT) - 1


cdef inline int32_t history_room(const History *history) noexcept nogil:
    """The most frames that the next call may write."""
    cdef int32_t to_end = <int32_t>(history.mask + 1 - (history.written & history.mask))
    return to_end if to_end < WRITE_TICKS << history.tick_shift else WRITE_TICKS << history.tick_shift


cdef inline const int16_t *history_at(const History *history, int32_t lead, uint32_t sample) noexcept nogil:
    """Where a sample is. A block never runs past the end of the ring."""
    return history.leads[lead].ring_adu + (sample & history.mask)


cdef int32_t history_tick_shift(int32_t fs_hz) noexcept nogil
cdef int32_t history_ring_samples(const Config *config) noexcept nogil
cdef void history_init(
    History *history, LeadHistory *leads, int16_t *rings, const Config *config, const LeadConfig *lead_configs
) noexcept nogil
cdef void history_rewind(History *history, uint32_t now) noexcept nogil
cdef void history_age_out(History *history) noexcept nogil
cdef void history_write(History *history, const int16_t *frames, int32_t n_frames) noexcept nogil
cdef void history_store(History *history, const int16_t *frames, int32_t n_frames) noexcept nogil
cdef void history_pad(History *history, int32_t n_frames) noexcept nogil
cdef bint history_repair_block(History *history) noexcept nogil
cdef void history_ticks(const History *history, int32_t lead, uint32_t start, int32_t n, int32_t *out) noexcept nogil
cdef void history_samples(const History *history, int32_t lead, uint32_t start, int32_t n, int16_t *out) noexcept nogil


cdef inline bint history_take_block(History *history) noexcept nogil:
    """Makes the block at `history.now` final; the caller then moves `now` on. Returns 1 if any lead is interrupted."""
    return <int32_t>(history.rough_until - history.now) > 0 and history_repair_block(history)

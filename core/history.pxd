from libc.stdint cimport int16_t, int32_t, uint32_t

from .interface cimport Config, LeadConfig


cdef enum:
    # A tick is one sample at 250 or 256 Hz: the sum of 1, 2 or 4 input samples. Times in comments take it as 4 ms.
    BLOCK_TICKS = 4  # the detector runs once a block
    HISTORY_TICKS = 512
    LONG_AGO = 16384  # ages stop counting here

ctypedef struct LeadHistory:
    int16_t *ring_adu
    int32_t last_adu  # INVALID_ADU until the first valid sample
    int32_t jump_adu  # a step between samples larger than this may be a pacing spike
    int32_t jumps  # bit k: there was such a step k blocks ago
    int32_t invalid_age  # blocks since the last invalid sample

ctypedef struct History:
    LeadHistory *leads
    int32_t n_leads
    int32_t tick_shift  # a tick is 2^tick_shift samples
    int32_t spike_samples  # the widest spike
    int32_t spike_age  # blocks since the last spike
    uint32_t mask  # ring length - 1
    uint32_t now  # the next sample to be written; wraps around


cdef int32_t history_tick_shift(int32_t fs_hz) noexcept nogil
cdef void history_init(
    History *history, LeadHistory *leads, int16_t *rings, const Config *config, const LeadConfig *lead_configs
) noexcept nogil
cdef void history_rewind(History *history, uint32_t now) noexcept nogil
cdef void history_write(History *history, const int16_t *frames, int32_t n_frames) noexcept nogil
cdef void history_pad(History *history, int32_t n_frames) noexcept nogil
cdef void history_close_block(History *history) noexcept nogil
cdef void history_ticks(const History *history, int32_t lead, uint32_t start, int32_t n, int32_t *out) noexcept nogil
cdef void history_samples(const History *history, int32_t lead, uint32_t start, int32_t n, int16_t *out) noexcept nogil

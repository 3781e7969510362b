from libc.stdint cimport int16_t, int32_t, uint32_t


cdef enum:  # tuned: so that the restored signal meets the 0.05 Hz of a diagnostic ECG
    MEMORY_S = 4  # the correction fades with at least this time constant, rounded up to 2^n frames
    RUNAWAY_ADU = 16384  # an overflow with a larger correction is put down to an offset of the ADC

cdef enum:
    LEAST_CORNER_MHZ = 50
    MOST_CORNER_MHZ = 1000
    MOST_ADU = 32767

ctypedef struct Highpass:  # one lead's
    int32_t gain_q16  # what a sample adds to the correction; 0 passes the lead as it is
    int32_t zero_q16  # the ADC's offset, times the gain
    int32_t correction_q14  # in adu
    int32_t memory_shift  # the correction loses 2^-memory_shift of itself in each frame
    int32_t to_learn  # valid samples that are still needed for the offset
    int32_t total_adu  # the sum of those so far


cdef void highpass_init(Highpass *lead, int32_t corner_mhz, int32_t frames_hz) noexcept nogil
cdef void highpass_undo(
    Highpass *filters, int32_t n_leads, const int16_t *frames, int32_t n_frames, int16_t *out, int32_t *saturations
) noexcept nogil
cdef int32_t highpass_droop_q4(
    const int16_t *ring_adu, uint32_t mask, uint32_t first, int32_t n_ticks, int32_t tick_shift, int32_t corner_mhz,
    int32_t fs_hz
) noexcept nogil

from libc.stdint cimport int16_t, int32_t

from .interface cimport N_FEATURES, Baseline, Config


cdef enum:
    HAMPEL_BEATS = 7
    PRESENT_S = 7
    BASELINE_SLOTS = 60  # seconds, evenly spaced, that stand for the whole baseline

ctypedef struct Track:  # one feature of one lead
    int16_t *window  # the last glrt_window_s seconds, a ring
    int32_t total  # of the cleaned beats of this second
    int32_t value
    int32_t level_q14
    int32_t sigma_q8
    int16_t recent[HAMPEL_BEATS + 1]
    int16_t slots[BASELINE_SLOTS]

ctypedef struct Series:  # one lead
    Track tracks[N_FEATURES]
    int32_t jitter_q8  # usual change of ST from beat to beat
    int32_t last_st
    int32_t n_recent
    int32_t next_recent
    int32_t n_beats  # in this second
    int32_t n_window
    int32_t next_window
    int32_t n_slots
    int32_t slot_wait  # seconds until the next slot may be filled
    int32_t elapsed_s  # stops at the baseline's length
    int32_t ready  # 1 once there is a baseline


cdef void series_start(Series *series, int16_t *windows, const Config *config, const Baseline *given) noexcept nogil
cdef void series_add_beat(Series *series, const int32_t *values) noexcept nogil
cdef int32_t series_close_second(Series *series, const Config *config, int32_t seen, int32_t *scratch) noexcept nogil
cdef void series_follow_drift(Track *track, int32_t drift_s) noexcept nogil
cdef void series_window(const Series *series, int32_t feature, int32_t n, int32_t *out) noexcept nogil
cdef int32_t series_present(const Series *series, int32_t feature, int32_t window_s) noexcept nogil

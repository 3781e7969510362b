from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from ..interface cimport Config, LeadConfig


cdef enum:  # tuned: the Hampel filter of Romero 2016, and a baseline that fits a device
    HAMPEL_BEATS = 7  # the filter's window
    BASELINE_SLOTS = 60  # seconds, evenly spaced, that stand for the whole baseline

ctypedef struct Reference:  # the baseline of one feature in one rhythm
    int32_t level_q14
    int32_t sigma_q8

ctypedef struct Track:  # one feature of one lead
    Reference references[2]  # of intrinsic beats, and of paced ones
    int32_t total  # of the cleaned beats of this second
    int32_t value
    int16_t at  # where its window starts in the store, or -1 if it has none
    int16_t recent[HAMPEL_BEATS]

ctypedef struct Series:  # one lead
    uint8_t paced  # 1 if the newest beat was paced; an index into all that is kept for each rhythm
    uint8_t ready[2]  # 1 once there is a baseline
    uint8_t n_recent
    uint8_t next_recent
    uint8_t n_beats  # in this second
    uint8_t next_window
    uint8_t window_paced  # the rhythm to whose baseline the windows refer
    uint8_t slots_paced  # the rhythm whose baseline is being learnt
    uint8_t n_slots
    int16_t n_window
    int16_t slot_wait_s  # until the next slot may be filled
    int16_t slots_at  # in the store; at 0, the slots of the first baseline run on into the window
    int16_t *store  # the tracks' windows, which are rings, and the slots of a baseline that is being learnt
    int32_t length  # of the store
    Track *tracks  # of the features that are measured, which follow one another
    int32_t n_tracks
    int32_t first  # the feature of the first
    int32_t jitter_q8[2]  # usual change of ST from beat to beat
    int32_t window_s
    int32_t elapsed_s  # stops at the baseline's length
    int32_t absent_s  # for how long the other rhythm has kept the slots waiting


cdef inline bint series_has(const Series *series, int32_t feature) noexcept nogil:
    return <uint32_t>(feature - series.first) < <uint32_t>series.n_tracks


cdef Track *series_track(const Series *series, int32_t feature) noexcept nogil
cdef const Reference *series_reference(const Series *series, int32_t feature) noexcept nogil
cdef int32_t series_most_tracks(const Config *config) noexcept nogil
cdef int32_t series_store_length(const Config *config) noexcept nogil
cdef void series_start(
    Series *series, Track *tracks, int16_t *store, const Config *config, const LeadConfig *lead_config
) noexcept nogil
cdef void series_add_beat(Series *series, const int32_t *values, int32_t paced) noexcept nogil
cdef int32_t series_close_second(Series *series, const Config *config, int32_t seen, int32_t *scratch) noexcept nogil
cdef void series_follow_drift(Series *series, int32_t feature, int32_t drift_s) noexcept nogil
cdef int32_t series_move_baseline(Series *series, int32_t feature, int32_t change_q14) noexcept nogil
cdef void series_past(const Series *series, int32_t feature, int32_t n, int32_t *out) noexcept nogil
cdef int32_t series_median_q8(const Series *series, int32_t feature, int32_t n, int32_t *scratch) noexcept nogil
cdef int32_t series_level_q8(const Series *series, int32_t feature) noexcept nogil

# The C interface of the whole chain.
from libc.stdint cimport int16_t, int32_t, uint32_t

from .interface cimport BeatEvent, Config, LeadConfig, Marker, Sink


cdef int32_t monitor_bytes(const Config *config) noexcept nogil
cdef int32_t monitor_init(void *memory, const Config *config, const LeadConfig *leads) noexcept nogil
cdef int32_t monitor_init_checked(
    void *memory, int32_t size, const Config *config, const LeadConfig *leads
) noexcept nogil
cdef void monitor_rewind(void *memory, uint32_t sample) noexcept nogil
cdef void monitor_push(void *memory, const int16_t *frames, int32_t n_frames, Sink sink, void *context) noexcept nogil
cdef void monitor_push_marked(
    void *memory, const int16_t *frames, int32_t n_frames, const Marker *markers, int32_t n_markers, Sink sink,
    void *context
) noexcept nogil
cdef void monitor_flush(void *memory, Sink sink, void *context) noexcept nogil
cdef int32_t monitor_window(
    const void *memory, const BeatEvent *event, int32_t first, int32_t n, int16_t *x_adu, int32_t *line_adu_q4
) noexcept nogil
cdef int32_t monitor_saturations(const void *memory) noexcept nogil
cdef int32_t monitor_open_episodes(const void *memory) noexcept nogil
cdef int32_t monitor_set_thresholds(void *memory, const Config *config, const LeadConfig *leads) noexcept nogil
cdef void monitor_relearn(void *memory) noexcept nogil
cdef int32_t monitor_saved_bytes(const Config *config) noexcept nogil
cdef int32_t monitor_save(const void *memory, void *record, int32_t size) noexcept nogil
cdef int32_t monitor_restore(void *memory, const void *record, int32_t size) noexcept nogil

# The C interface of the whole chain.
from libc.stdint cimport int16_t, int32_t, uint32_t

from .interface cimport Config, LeadConfig, Sink


cdef int32_t monitor_bytes(const Config *config) noexcept nogil
cdef int32_t monitor_init(void *memory, const Config *config, const LeadConfig *leads) noexcept nogil
cdef void monitor_rewind(void *memory, uint32_t sample) noexcept nogil
cdef void monitor_push(void *memory, const int16_t *frames, int32_t n_frames, Sink sink, void *context) noexcept nogil
cdef void monitor_flush(void *memory, Sink sink, void *context) noexcept nogil
cdef int32_t monitor_saturations(const void *memory) noexcept nogil

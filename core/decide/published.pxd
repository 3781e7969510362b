from libc.stdint cimport int32_t

from .episodes cimport Episode
from ..interface cimport Config, LeadConfig, SecondEvent
from .series cimport Series


cdef void published_watch(
    Episode *episode, Series *series, const Config *config, const LeadConfig *lead_config, int32_t qrs_uv,
    SecondEvent *second, int32_t *scratch, int32_t *saturations
) noexcept nogil

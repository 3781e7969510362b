from libc.stdint cimport int32_t

from .interface cimport Config, LeadConfig


cdef inline bint limits_are_spot(const Config *config) noexcept nogil:
    """Whether the config is for spot checks."""
    return config.markers and config.economy and config.st_only


cdef bint limits_hold(const Config *config) noexcept nogil
cdef int32_t limits_features(const Config *config, int32_t st_valid) noexcept nogil
cdef bint limits_hold_for_lead(const Config *config, const LeadConfig *lead) noexcept nogil
cdef bint limits_hold_for_all(const Config *config, const LeadConfig *leads) noexcept nogil
cdef bint limits_are_alike(
    const Config *a, const LeadConfig *a_leads, const Config *b, const LeadConfig *b_leads
) noexcept nogil

from libc.stdint cimport int32_t

from .interface cimport Config, LeadConfig


cdef bint limits_hold(const Config *config) noexcept nogil
cdef bint limits_hold_for_lead(const LeadConfig *lead) noexcept nogil

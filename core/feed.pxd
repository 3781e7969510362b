# For the Python wrappers only: nothing here reaches a device.
from libc.stdint cimport int16_t

from .history cimport History
from .interface cimport Config, LeadConfig


cdef class Feed:
    cdef History history
    cdef const Config *config
    cdef const LeadConfig *leads
    cdef const int16_t *frames
    cdef Py_ssize_t n_frames
    cdef list owned
    cdef void *zeros(self, Py_ssize_t n_bytes) except NULL
    cdef void fill(self) noexcept nogil

# For the Python wrappers only: nothing here reaches a device.
from libc.stdint cimport int32_t


ctypedef struct Pile:
    char *data
    size_t used
    size_t size

ctypedef struct Store:
    Pile piles[5]  # one for each kind of event, and their order
    bint failed


cdef void collect(void *store, int32_t kind, const void *event) noexcept nogil


cdef class Collector:
    cdef Store store
    cdef object take(self)

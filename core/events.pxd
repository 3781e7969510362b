# For the Python wrappers only: nothing here reaches a device.
from libc.stdint cimport int32_t

from .interface cimport N_EVENT_KINDS, Sink


ctypedef struct Pile:
    char *data
    size_t used
    size_t size

ctypedef struct Store:
    Pile piles[N_EVENT_KINDS + 1]  # one for each kind of event, and their order
    bint failed
    Sink tap  # is given every event too, unless it is NULL
    void *tap_context


cdef void collect(void *store, int32_t kind, const void *event) noexcept nogil


cdef class Collector:
    cdef Store store
    cdef object take(self)

"""A sink that gathers the core's events into numpy arrays."""
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from .arrays cimport address
from .interface cimport (
    N_EVENT_KINDS, AlarmEvent, BaselineEvent, BeatEvent, OnsetEvent, SecondEvent, ShiftEvent, Sink,
)

from collections import namedtuple

import numpy as np

from .interface import EVENT_DTYPES

Events = namedtuple("Events", "beats seconds baselines alarms shifts onsets order")


cdef void append(Store *store, Pile *pile, const void *item, size_t size) noexcept nogil:
    cdef char *grown
    if pile.used + size > pile.size:
        grown = <char *>realloc(pile.data, 2 * pile.size + 64 * size)
        if grown == NULL:
            store.failed = True
            return
        pile.data = grown
        pile.size = 2 * pile.size + 64 * size
    memcpy(pile.data + pile.used, item, size)
    pile.used += size


cdef void collect(void *store, int32_t kind, const void *event) noexcept nogil:
    cdef size_t[6] sizes = [
        sizeof(BeatEvent), sizeof(SecondEvent), sizeof(BaselineEvent), sizeof(AlarmEvent), sizeof(ShiftEvent),
        sizeof(OnsetEvent),
    ]
    cdef Store *target = <Store *>store
    cdef uint8_t code = <uint8_t>kind
    append(target, target.piles + kind, event, sizes[kind])
    append(target, target.piles + N_EVENT_KINDS, &code, 1)
    if target.tap != NULL:
        target.tap(target.tap_context, kind, event)


cdef class Collector:
    def __cinit__(self, tuple tap=None):
        if tap:
            self.store.tap, self.store.tap_context = <Sink><size_t>tap[0], <void *><size_t>tap[1]

    def __dealloc__(self):
        for i in range(N_EVENT_KINDS + 1):
            free(self.store.piles[i].data)

    cdef object take(self):
        if self.store.failed:
            raise MemoryError("no room for the events")
        arrays = []
        for i, dtype in enumerate((*EVENT_DTYPES, np.dtype(np.uint8))):
            array = np.empty(self.store.piles[i].used // dtype.itemsize, dtype)
            if len(array):
                memcpy(address(array), self.store.piles[i].data, self.store.piles[i].used)
            arrays.append(array)
        return Events(*arrays)

"""The lifted core, compiled with a recorder around each stage's entry points. It holds the GIL, as it has one log."""
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport free

from ..core.arrays cimport address

import numpy as np


cdef extern from *:
    """
    int tracer_play(const int32_t *record, void *memory, const uint8_t *wanted, size_t n_wanted);
    int32_t *tracer_take(int is_log, size_t *n_words);
    """
    int tracer_play(const int32_t *record, void *memory, const uint8_t *wanted, size_t n_wanted)
    int32_t *tracer_take(int is_log, size_t *n_words)


cdef bytes take(bint is_log):
    cdef size_t n_words = 0
    cdef int32_t *words = tracer_take(is_log, &n_words)
    try:
        return (<char *>words)[:4 * n_words] if n_words else b""
    finally:
        free(words)


def play(bytes tape, size_t state_bytes, bytes wanted):
    """The index of all calls and the log of those that `wanted` marks. The host must have accepted the tape."""
    memory = np.zeros(state_bytes // 8 + 1, np.int64)
    played = tracer_play(<const int32_t *><const char *>tape, address(memory), wanted, len(wanted))
    index, log = take(False), take(True)
    if not played:
        raise MemoryError
    return index, log

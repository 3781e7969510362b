"""The extension's monitor behind the C interface as it is: results come back as numbers, and no input is checked."""
from libc.stdint cimport int16_t, int32_t, uint32_t

from ..core.arrays cimport address
from ..core.events cimport Collector, collect
from ..core.interface cimport Config, LeadConfig, Marker
from ..core.monitor cimport (
    monitor_bytes, monitor_flush, monitor_init_checked, monitor_open_episodes, monitor_push_marked, monitor_relearn,
    monitor_restore, monitor_rewind, monitor_saturations, monitor_save, monitor_saved_bytes, monitor_set_thresholds,
)

import numpy as np

from ..core.interface import CONFIG_DTYPE


def state_bytes(configs):
    """`monitor_bytes` of each record in an array of CONFIG_DTYPE."""
    configs = np.ascontiguousarray(configs, CONFIG_DTYPE)
    cdef const Config *first = <const Config *>address(configs)
    cdef Py_ssize_t i
    return np.array([monitor_bytes(first + i) for i in range(configs.size)])


cdef inline const Config *config_in(bytes configs):
    return <const Config *><const char *>configs


cdef inline const LeadConfig *leads_in(bytes configs):
    return <const LeadConfig *>(config_in(configs) + 1)


cdef class Device:
    """`configs` is the bytes of a config and then of its lead configs. Only `start` may be called until it gives 0."""
    cdef readonly bytes configs
    cdef object memory
    cdef char *state

    def start(self, bytes configs, int32_t lacking=0, int32_t offset=0):
        """In memory that is `lacking` bytes too short, and `offset` bytes past an aligned address."""
        cdef int32_t size = monitor_bytes(config_in(configs))
        self.configs = configs
        self.memory = np.full(size + 8, 0xA5, np.uint8)
        self.state = <char *>address(self.memory) + offset
        return monitor_init_checked(self.state, size - lacking, config_in(configs), leads_in(configs))

    def push(self, bytes frames, int32_t n_frames):
        """Any markers follow the samples in `frames`, from the next whole word."""
        cdef Collector events = Collector()
        cdef const char *data = frames
        cdef Py_ssize_t end = (2 * n_frames * config_in(self.configs).n_leads + 3) & ~3
        cdef int32_t n_markers = (len(frames) - end) // <Py_ssize_t>sizeof(Marker)
        monitor_push_marked(
            self.state, <const int16_t *>data, n_frames, <const Marker *>(data + end), n_markers, collect, &events.store
        )
        return events.take()

    def flush(self):
        cdef Collector events = Collector()
        monitor_flush(self.state, collect, &events.store)
        return events.take()

    def rewind(self, uint32_t sample):
        monitor_rewind(self.state, sample)

    def saturations(self):
        return monitor_saturations(self.state)

    def open_episodes(self):
        return monitor_open_episodes(self.state)

    def save(self, int32_t lacking=0):
        """The result, and the record."""
        record = np.zeros(monitor_saved_bytes(config_in(self.configs)), np.uint8)
        result = monitor_save(self.state, address(record), len(record) - lacking)
        return result, record[:max(result, 0)].tobytes()

    def restore(self, bytes record):
        return monitor_restore(self.state, <const char *>record, len(record))

    def set_thresholds(self, bytes configs):
        return monitor_set_thresholds(self.state, config_in(configs), leads_in(configs))

    def relearn(self):
        monitor_relearn(self.state)

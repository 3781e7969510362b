from libc.stdint cimport int32_t

from .episodes cimport Episode
from ..interface cimport Config, SecondEvent
from .series cimport Series


cdef enum:
    ANGLE_RANGE_Q15 = 5898240  # 180 degrees, in Q8 of the series' LSB

ctypedef struct Watch:  # what a rule needs to test one lead in one second
    const Config *config
    Series *series
    Episode *episode
    SecondEvent *second
    int32_t *scratch
    int32_t *saturations


cdef bint steps_test(const Watch *watch, int32_t feature, int32_t direction) noexcept nogil

from libc.stdint cimport int32_t


cdef enum:
    MOST_SLOPE_Q8 = 67108864  # 2^26, in uV/ms
    SURFACE_UV = 1000  # the amplitude that is 10 mm high on paper

ctypedef struct Angles:  # degrees
    int32_t up_q7
    int32_t down_q7
    int32_t r_q7


cdef void angles_measure(
    int32_t up_q8, int32_t down_q8, int32_t chord_q8, int32_t uv_per_cm, Angles *angles
) noexcept nogil
